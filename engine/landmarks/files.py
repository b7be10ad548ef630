"""Landmark files: `.json`, `.csv` and `.pts` both ways, and the London set's `.tem` in."""

import difflib
import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import LikenessError
from ..files.storage import check_version, staged
from ..files.tables import read_table
from ..files.text import normal_name, parse_number, read_text
from .london import TEM_POINTS, landmarks_from_tem
from .names import IBUG_68, LANDMARKS

Landmarks = dict[str, tuple[float, float]]
FORMAT = "Likeness landmarks"
VERSION = 1
_FARTHEST_PIXEL = 1e6


def read_landmarks(path: Path, size: tuple[int, int] | None = None) -> Landmarks:
    """Pixels by name. With the photo's `size`, a JSON file made for a resized copy is scaled to fit."""
    suffix = path.suffix.lower()
    if suffix == ".json":
        return _read_json(path, size)
    if suffix in (".csv", ".tsv", ".txt"):
        return _read_csv(path)
    if suffix == ".pts":
        return _read_pts(path)
    if suffix == ".tem":
        return _read_tem(path)
    raise LikenessError(f"{path.name} is no landmark file; use .json, .csv, .pts or .tem")


def write_landmarks(path: Path, landmarks: Landmarks, size: tuple[int, int]) -> None:
    rounded = {name: (round(float(x), 3), round(float(y), 3)) for name, (x, y) in landmarks.items()}
    suffix = path.suffix.lower()
    if suffix == ".json":
        rows = ",\n".join(f'    "{name}": [{x}, {y}]' for name, (x, y) in rounded.items())
        head = f'  "format": "{FORMAT}",\n  "version": {VERSION},\n  "image_size": {list(size)},'
        text = f'{{\n{head}\n  "landmarks": {{\n{rows}\n  }}\n}}\n'
    elif suffix == ".csv":
        text = "name,x,y,version\n" + "".join(
            f"{name},{x},{y},{VERSION}\n" for name, (x, y) in rounded.items()
        )
    elif suffix == ".pts":
        missing = [name for name in IBUG_68 if name not in rounded]
        if missing:
            raise LikenessError(
                f"A .pts file needs all 68 landmarks, and {len(missing)} are missing; use .json or .csv"
            )
        text = (
            "version: 1\nn_points: 68\n{\n"
            + "".join("{} {}\n".format(*rounded[name]) for name in IBUG_68)
            + "}\n"
        )
    else:
        raise LikenessError(f"Cannot write landmarks to {path.name}; use .json, .csv or .pts")
    with staged(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def known_name(given: str, where: str) -> str:
    name = given if given in LANDMARKS else normal_name(str(given))
    if name not in LANDMARKS:
        close = difflib.get_close_matches(name, LANDMARKS, 1)
        cure = f"did you mean {close[0]}?" if close else "the manual lists the names"
        raise LikenessError(f"{where}: unknown landmark {given!r}; {cure}")
    return name


def checked_landmarks(entries: Mapping[str, Any] | Iterable[tuple[str, Any]], where: str) -> Landmarks:
    """Known names, each once, with two finite numbers."""
    landmarks: Landmarks = {}
    for given, point in entries.items() if isinstance(entries, Mapping) else entries:
        if (name := known_name(given, where)) in landmarks:
            raise LikenessError(f"{where}: {name} is given twice; keep one")
        try:
            x, y = map(float, () if isinstance(point, str) else point)
        except (TypeError, ValueError, OverflowError):
            x = y = math.nan
        if not math.isfinite(x + y):
            raise LikenessError(f"{where}: {name} is not a pair of numbers (NaN?); correct or remove it")
        landmarks[name] = (x, y)
    return landmarks


class _Pairs(list):
    """A JSON object with its repeated keys kept."""


def _read_json(path: Path, size: tuple[int, int] | None) -> Landmarks:
    try:
        pairs = json.loads(read_text(path), object_pairs_hook=_Pairs, parse_int=float)
    except json.JSONDecodeError as error:
        raise LikenessError(
            f"{path.name}, line {error.lineno}: not valid JSON ({error.msg}); correct it"
        ) from error
    except RecursionError:
        pairs = None
    document = dict(pairs) if isinstance(pairs, _Pairs) else {}
    entries = document.get("landmarks", pairs)
    if not isinstance(entries, _Pairs):
        raise LikenessError(f'{path.name} holds no named landmarks; write them as {{"nose_tip": [x, y], …}}')
    check_version(document.get("version", VERSION), VERSION, path.name)
    points = (
        (name, [dict(p).get("x"), dict(p).get("y")] if isinstance(p, _Pairs) else p) for name, p in entries
    )
    landmarks = checked_landmarks(points, path.name)
    if size is None or "image_size" not in document:
        return landmarks
    try:
        across, down = (now / float(then) for now, then in zip(size, document["image_size"], strict=True))
    except (TypeError, ValueError, ZeroDivisionError):
        raise LikenessError(
            f"{path.name}: image_size must be [width, height]; correct or remove it"
        ) from None
    if not math.isclose(across, down, rel_tol=0.01):
        raise LikenessError(f"{path.name} was made for a photo of another shape; use the photo it belongs to")
    return {name: (x * across, y * down) for name, (x, y) in landmarks.items()}


def _read_csv(path: Path) -> Landmarks:
    entries = []
    for line, row in read_table(path, ("name", "x", "y")):
        where = f"{path.name}, line {line}"
        check_version(int(parse_number(row.get("version") or "1", where)), VERSION, path.name)
        if row["x"] or row["y"]:
            entries.append((row["name"], [parse_number(row[axis], where) for axis in "xy"]))
    return checked_landmarks(entries, path.name)


def _read_pts(path: Path) -> Landmarks:
    rows = [(line, text.strip("{} \t")) for line, text in _numbered_lines(path) if ":" not in text]
    points = [_point(path, line, text) for line, text in rows if text]
    if len(points) != len(IBUG_68):
        raise LikenessError(f"{path.name} has {len(points)} points, not 68; for other sets use .json or .csv")
    return dict(zip(IBUG_68, points, strict=True))


def _read_tem(path: Path) -> Landmarks:
    rows = _numbered_lines(path)
    if len(rows) <= TEM_POINTS or rows[0][1] != str(TEM_POINTS):
        raise LikenessError(
            f"{path.name} is not a whole {TEM_POINTS}-point template; use .json or .csv for others"
        )
    return landmarks_from_tem(np.array([_point(path, *row) for row in rows[1 : TEM_POINTS + 1]]))


def _numbered_lines(path: Path) -> list[tuple[int, str]]:
    lines = (text.partition("#")[0].strip() for text in read_text(path).split("\n"))
    return [(number, text) for number, text in enumerate(lines, 1) if text]


def _point(path: Path, line: int, text: str) -> tuple[float, float]:
    cells = text.replace(", ", " ").replace(";", " ").split()
    cells = cells[0].split(",") if len(cells) == 1 else cells
    if len(cells) != 2:
        raise LikenessError(f"{path.name}, line {line}: expected an x and a y; correct it")
    x, y = (parse_number(cell, f"{path.name}, line {line}") for cell in cells)
    if max(abs(x), abs(y)) > _FARTHEST_PIXEL:
        raise LikenessError(f"{path.name}, line {line}: the point is far outside any photo; correct it")
    return x, y
