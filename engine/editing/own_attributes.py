"""Attributes that an artist defines, and their files (see docs/editing.md)."""

import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import LikenessError
from ..files.storage import holds_numbers, read_archive, write_archive
from ..files.tables import UNKNOWN, check_legible, read_table
from ..files.text import parse_number
from ..fitting.srsd import cross_validate_eta, solve_srsd
from ..models.bundles import BUNDLES
from ..models.files import built_in_model, built_in_name
from ..models.morphable import MorphableModel, combine
from .projection import carried_offsets, least_changes, nearest_identity
from .sliders import END_SIGMAS, attribute_rows, check_attributes

FORMAT = "Likeness attribute"
VERSION = 1
_LEAST_MM = 0.01  # a slider that moves no vertex this far changes nothing


class OwnAttribute(NamedTuple):
    name: str
    model: str  # the name of the model whose heads it fits
    offsets: np.ndarray  # (vertices, 3), mm, for a value of 1


def from_ratings(
    model: MorphableModel, name: str, identities: np.ndarray, ratings: np.ndarray, hold: Collection[str] = ()
) -> OwnAttribute:
    """Learn the direction in which `ratings` (heads,) rise among `identities` (heads, components).

    A value of 1 is one standard deviation of the ratings, and leaves the `hold` attributes as they are.
    With few heads this is their rating-weighted sum (Blanz and Vetter 1999, equation 1). With many,
    regression also cancels the traits that the high-rated heads share by chance.
    """
    if not np.isfinite(ratings).all():
        raise LikenessError(f"A rating for {name} is not a number; correct it")
    if len(ratings) < 2 or np.ptp(ratings) == 0:
        raise LikenessError(f"To learn {name}, give at least two heads different ratings")
    scores, spread = (ratings - ratings.mean()) / ratings.std(), identities - identities.mean(0)
    if np.abs(scores @ spread).max() < 1e-3:
        raise LikenessError(f"The heads rated high and low for {name} have the same shape; rate other heads")
    direction = solve_srsd(spread, scores, cross_validate_eta(spread, scores, spent=1))
    direction *= np.mean(scores * (spread @ direction)) / (direction @ direction)
    return _attribute_without(model, name, combine(direction, model.identity), hold)


def from_difference(
    model: MorphableModel, name: str, start: np.ndarray, end: np.ndarray, hold: Collection[str] = ()
) -> OwnAttribute:
    """A value of 1 adds all that turns the vertices `start` into `end`, sculpted detail included."""
    return _attribute_without(model, name, end - start, hold)


def _attribute_without(
    model: MorphableModel, name: str, offsets: np.ndarray, hold: Collection[str]
) -> OwnAttribute:
    """The attribute with these offsets, less whatever they would do to the `hold` attributes."""
    check_attributes(model, hold)
    if hold:
        rows = np.array([attribute_rows(model)[held] for held in hold])
        unwanted = rows @ nearest_identity(model, offsets) @ least_changes(model, rows, 0)
        offsets = offsets - combine(unwanted, model.identity)
    if np.abs(offsets).max() < _LEAST_MM:
        raise LikenessError(f"The slider {name} would change nothing; choose heads that differ")
    return OwnAttribute(name, model.name, offsets)


def for_model(model: MorphableModel, attribute: OwnAttribute) -> OwnAttribute | None:
    """The attribute as heads of `model` can take it, if they can. Built-in models take each other's."""
    if attribute.model == model.name and attribute.offsets.shape == model.mean.shape:
        return attribute
    for other in map(built_in_model, BUNDLES if built_in_name(model) else ()):
        if attribute.model == other.name and attribute.offsets.shape == other.mean.shape:
            return OwnAttribute(attribute.name, model.name, carried_offsets(other, model, attribute.offsets))
    return None


def slider_end(model: MorphableModel, attribute: OwnAttribute) -> float:
    """The largest value of the attribute's slider: 1 for a large change, up to 2 for a small one."""
    size = float(np.linalg.norm(nearest_identity(model, attribute.offsets)))
    return float(np.clip(round(END_SIGMAS / max(size, 1e-6), 1), 1, 2))


def read_ratings(
    path: Path, is_head: Callable[[str], bool] = lambda name: False
) -> dict[str, dict[str, float]]:
    """For each column of numbers, the mean rating of each `head`. An empty cell is no rating.

    A summary row, such as `Total` or `Mean`, is left out unless `is_head` knows its name.
    """
    rows = read_table(path, ("head",), is_head)
    columns = [
        column
        for column in (rows[0][1] if rows else ())
        if column not in ("", "head")
        and any(re.fullmatch(r"[-+.,\deE]*\d\.?", row[column]) for _, row in rows)
    ]
    if not columns:
        raise LikenessError(f"{path.name} has no ratings; add a column of numbers named after the attribute")
    ratings: dict[str, dict[str, float]] = {}
    for column in columns:
        given: dict[str, list[float]] = {}
        for line, row in rows:
            where = f"{path.name}, line {line}"
            if row[column].lower() in UNKNOWN:
                continue
            if not check_legible(row["head"], where):
                raise LikenessError(f"{where}: a rating without a head; name the head")
            given.setdefault(row["head"], []).append(parse_number(row[column], where))
        ratings[check_legible(column, path.name)] = {
            head: float(np.mean(values)) for head, values in given.items()
        }
    return ratings


def save_attribute(attribute: OwnAttribute, path: Path) -> None:
    header = {"name": attribute.name, "model": attribute.model}
    write_archive(path, FORMAT, VERSION, header, {"offsets": attribute.offsets.astype(np.float32)})


def load_attribute(path: Path) -> OwnAttribute:
    header, arrays = read_archive(path, FORMAT, VERSION)
    name, model, offsets = header.get("name"), header.get("model"), arrays.get("offsets", np.zeros(0))
    whole = offsets.dtype.kind == "f" and offsets.shape[1:] == (3,) and holds_numbers(offsets)
    if not (whole and isinstance(name, str) and isinstance(model, str)):
        raise LikenessError(f"{path.name} is an incomplete attribute; save it again")
    return OwnAttribute(name, model, offsets)
