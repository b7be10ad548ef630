"""A table of labels for the heads, and the attribute sliders that it gives (Blanz and Vetter 1999)."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import LikenessError
from ...files.tables import UNKNOWN, NoHeader, check_legible, read_table
from ...files.text import normal_name, parse_number
from ...models.attributes import learn_directions
from ...models.morphable import NAME_BYTES, RESERVED_NAMES, Attribute

_NAME_COLUMNS = ("head", "scan", "file", "filename", "file_name", "name", "id")
_SEXES = dict.fromkeys(("f", "female", "woman"), -1.0) | dict.fromkeys(("m", "male", "man"), 1.0)
_TRUTHS = dict.fromkeys(("no", "n", "false"), 0.0) | dict.fromkeys(("yes", "y", "true"), 1.0)
_MOST_CLASSES = 8


class Label(NamedTuple):
    values: dict[str, float]  # by head
    unit: str = ""


def head_key(name: str) -> str:
    """Normalise a name so that `Anna 007.obj` equals `anna_7`, as spreadsheets drop leading zeros."""
    name = re.sub(r"\.(obj|ply|stl|glb|gltf|fbx|xyz)$", "", normal_name(name))
    return re.sub(r"(?<!\d)0+(?=\d)", "", name.replace("\\", "/"))


def read_labels(path: Path, heads: Sequence[str], notes: list[str]) -> dict[str, Label]:
    """Read labels by name: one from a column of numbers, yes and no, or sexes; several from classes."""
    by_key = {head_key(head): head for head in heads}
    key, rows = _rows(path, by_key)
    cells: dict[str, tuple[int, dict[str, str]]] = {}
    unmatched = []
    for line, row in rows:
        head = row[key] if row[key] in heads else by_key.get(head_key(row[key]))
        if head is None:
            unmatched.append(check_legible(row[key], f"{path.name}, line {line}"))
        elif head in cells and cells[head][1] != row:
            raise LikenessError(f"{path.name}, line {line}: {head} is there twice; remove one")
        else:
            cells[head] = line, row
    if not cells:
        raise LikenessError(
            f"{path.name} names none of the heads; its column {key} needs names like {heads[0]}"
        )
    if unmatched:
        notes.append(f"{len(unmatched)} of the rows of {path.name} name no head, such as {unmatched[0]!r}")
    if absent := [head for head in heads if head not in cells]:
        notes.append(f"{path.name} has no row for {len(absent)} of the heads, such as {absent[0]}")

    labels: dict[str, Label] = {}
    for column in rows[0][1]:
        given = {head: (f"{path.name}, line {line}", row[column]) for head, (line, row) in cells.items()}
        given = {head: cell for head, cell in given.items() if cell[1].lower() not in UNKNOWN}
        if column and column not in _NAME_COLUMNS and given:
            found = _column_labels(check_legible(column, path.name), given, notes)
            if not found:
                notes.append(f"The column {column} of {path.name} holds no labels, so it gives no slider")
            labels |= found
    if not labels:
        raise LikenessError(f"{path.name} has no labels; add a column of numbers named after the attribute")
    return labels


def _rows(path: Path, head_keys: Collection[str]) -> tuple[str, list[tuple[int, dict[str, str]]]]:
    for key in _NAME_COLUMNS:
        with suppress(NoHeader):
            return key, read_table(path, (key,), lambda name: head_key(name) in head_keys)
    raise LikenessError(f"{path.name} has no header line; add one that starts with the column head")


def _column_labels(column: str, given: dict[str, tuple[str, str]], notes: list[str]) -> dict[str, Label]:
    """Turn a column into labels. `given` has the place and the text of each head's cell."""
    name, unit = re.fullmatch(r"(.*?)(?:_?[(\[](.*)[)\]])?", column, re.DOTALL).groups("")  # type: ignore[union-attr]
    name = _slider_name(name)
    texts = {
        head: unicodedata.normalize("NFKC", text).lower().rstrip(".") for head, (_, text) in given.items()
    }
    counts = Counter(texts.values())
    if not name:
        return {}
    if name in ("sex", "gender") and counts.keys() & _SEXES.keys():
        if others := counts.keys() - _SEXES.keys():
            notes.append(
                f"In the column {column}, {min(others)!r} is not female or male, so it counts as unknown"
            )
        return {"masculine": Label({head: _SEXES[text] for head, text in texts.items() if text in _SEXES})}
    if counts.keys() <= _TRUTHS.keys():
        return {name: Label({head: _TRUTHS[text] for head, text in texts.items()})}
    numbers = 0
    for where, text in given.values():
        with suppress(LikenessError):
            parse_number(text, where)
            numbers += 1
    if 2 * numbers >= len(given) or all(re.match(r"[-+]?\d+([.,]\d+)?\s*\D*$", text) for text in counts):
        values = {head: parse_number(text, where) for head, (where, text) in given.items()}
        return {name: Label(values, "y" if name == "age" and unit in ("", "years", "yrs") else unit)}
    if len(counts) > min(_MOST_CLASSES, len(given) / 2):
        return {}
    # The commonest class is what the other sliders lead away from.
    return {
        _slider_name(f"{name}_{kind}"): Label({head: float(text == kind) for head, text in texts.items()})
        for kind, _ in counts.most_common()[1:]
    }


def _slider_name(text: str) -> str:
    return re.sub(r"\W+", "_", text).strip("_").encode()[:NAME_BYTES].decode(errors="ignore")


def learn_attributes(
    labels: dict[str, Label],
    heads: Sequence[str],
    identities: np.ndarray,
    taken: Collection[str],
    notes: list[str],
) -> dict[str, Attribute]:
    """Regress the labels on `identities` (heads, components). `taken` are the other sliders' names.

    A slider's 1 is one standard deviation of its label, and leaves the other labels as they are.
    """
    table: dict[str, np.ndarray] = {}
    for name, label in labels.items():
        values = np.array([label.values.get(head, np.nan) for head in heads])
        known = np.isfinite(values)
        if name in taken or RESERVED_NAMES.fullmatch(name):
            notes.append(f"The label {name} has the name of another slider, so it gives none; rename it")
        elif len(set(values[known])) < 2:
            notes.append(f"The label {name} is the same for all heads, so it gives no slider")
        elif _rank([*table.values(), values]) <= len(table) or len(table) >= identities.shape[1]:
            notes.append(
                f"The label {name} follows from the other labels of these heads, so it gives no slider"
            )
        else:
            table[name] = values
    scores, attributes = _scores(list(table.values())), {}
    for column, (name, values) in enumerate(table.items()):
        known = np.isfinite(values)
        direction = learn_directions(identities[known], scores[known])[column]
        attributes[name] = Attribute(
            direction, float(values[known].mean()), float(values[known].std()), labels[name].unit
        )
    return attributes


def _scores(columns: list[np.ndarray]) -> np.ndarray:
    """(heads, labels) in standard deviations; an unknown label counts as average."""
    return np.nan_to_num([(values - np.nanmean(values)) / np.nanstd(values) for values in columns]).T


def _rank(columns: list[np.ndarray]) -> int:
    return int(np.linalg.matrix_rank(_scores(columns), 1e-2 * np.sqrt(len(columns[0]))))
