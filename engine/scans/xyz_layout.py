"""Which columns of an XYZ file hold what, judged from its header and its first rows."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..files.text import GROUPED, decimal_marks
from .scan import UNITS_MM

_SEPARATORS = (
    ";",
    "|",
    "\t",
    ", ",
    " ",
    ",",
)  # the first wins a tie: commas and spaces also occur in numbers
_SAMPLE_ROWS = 2000
_NUMBER = re.compile(r"[-+]?(?:\d+\.?|\d*[.,]\d+|nan|inf(?:inity)?)(?:e[-+]?\d+)?", re.I)
_NUMBER_LIKE = re.compile(
    r"\W*(\d[\d\We]*|nan|inf)", re.I
)  # also `(1.5)`, so that it is refused, not skipped
_UNIT = re.compile(rf"(?:[ _/]+(?:in )?|(?=[(\[]))[(\[]?({'|'.join(UNITS_MM)})[)\]]?$|[(\[].*[)\]]$")
_FILLER = re.compile(r"pos(ition)?|points?|vertex|co(ord(inate)?s?)?|loc(ation)?|axis|diffuse|colou?r|[\W_]")
_AXES = ("x px vx 0 easting east", "y py vy 1 northing north", "z pz vz 2 elevation height depth")
_CHANNELS = ("r rf red rgb0 rot rouge", "g gf green rgb1 grün vert", "b bf blue rgb2 blau bleu")


class XyzLayout(NamedTuple):
    separator: str
    decimal: str
    first: int  # the first row's index among the lines
    width: int  # cells in a row
    last_number: int  # the last column that holds numbers
    axes: list[int]  # the columns of x, y and z
    extras: list[int]  # those of red, green and blue if `named`; otherwise the numbers after the coordinates
    named: bool = False
    units: tuple[str | None, ...] = (None,) * 3  # of x, y and z, if the header gives them


def tab_separated(text: str, separator: str) -> str:
    """Rewrite lines with tabs between their cells, and without comments or quotation marks."""
    if "#" in text or "//" in text:
        text = re.sub(r"(?m)(?:^|(?<=[\s,;|]))(?:#|//).*", "", text)
    parts = text.split('"')
    parts[::2] = [part.replace(separator, "\t") for part in parts[::2]]
    text = "".join(parts)
    if separator == " " and ("\t\t" in text or "\n\t" in text or text[:1] == "\t"):
        text = re.sub(r"\t\t+", "\t", text).replace("\n\t", "\n").removeprefix("\t")
    return text


def plain_numbers(text: str, decimal: str) -> str:
    """Rewrite tab-separated lines with decimal points and no thousands marks."""
    for mark in ".,'’ ".replace(decimal, ""):
        if mark in text:
            text = re.sub(rf"[{mark}](?<=\d.)(?=\d{{3}}(?!\d))", "", text)
    return text.replace(decimal, ".")


def cells_of(line: str) -> list[str]:
    return [cell.strip() for cell in line.rstrip().split("\t")]


def find_layout(text: str) -> XyzLayout | None:
    """Work out the layout from the start of a file. None if that has no rows of three numbers."""
    lines = text.split("\n")
    sample = lines[:: 1 + len(lines) // _SAMPLE_ROWS]
    separator = max(_SEPARATORS, key=lambda one: _fitness(sample[:: 1 + len(sample) // 200], one))
    rows = _rows(sample, separator)
    if not rows:
        return None
    width, columns = len(rows[0]), list(zip(*rows, strict=True))
    numeric = [at for at, cells in enumerate(columns) if np.mean([*map(_like_number, cells)]) > 0.5]
    if len(numeric) < 3:
        return None
    every_row = enumerate(cells_of(tab_separated(line, separator)) + [""] * width for line in lines)
    first = next((at for at, row in every_row if all(_like_number(row[one]) for one in numeric[:3])), 0)
    decimal = _decimal_mark([columns[at] for at in numeric])
    axes = _coordinate_columns({at: plain_numbers("\t".join(columns[at]), decimal) for at in numeric})
    layout = XyzLayout(
        separator, decimal, first, width, numeric[-1], axes, [at for at in numeric if at > axes[2]]
    )
    for line in reversed(lines[:first]):
        if headed := _with_header(layout, line, numeric):
            return headed
    return layout


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or GROUPED.fullmatch(cell))


def _like_number(cell: str) -> bool:
    return bool(_NUMBER_LIKE.fullmatch(cell))


def _rows(lines: list[str], separator: str) -> list[list[str]]:
    """The cells of the lines that hold three numbers or more, in the commonest number of cells."""
    rows = [cells_of(tab_separated(line, separator)) for line in lines]
    rows = [row for row in rows if sum(map(_is_number, row)) >= 3]
    widths = Counter(map(len, rows))
    return [row for row in rows if len(row) == max(widths, key=widths.__getitem__)]


def _fitness(lines: list[str], separator: str) -> tuple[int, int]:
    """The right separator gives the most rows, and then the fewest cells that are not numbers."""
    rows = _rows(lines, separator)
    return len(rows), -sum(bool(cell) and not _is_number(cell) for row in rows for cell in row)


def _decimal_mark(columns: list[tuple[str, ...]]) -> str:
    if marks := decimal_marks(cell for cells in columns for cell in cells):
        return max(marks)  # the point, if both occur: rows with the other are then refused
    # Every mark has three digits after it. A decimal one would then be in every cell of its column, once.
    for mark, other in (".,", ",."):
        counts = [{cell.count(mark) for cell in cells if cell != "0"} for cells in columns]
        if any(sum(own) for own in counts):
            return mark if all(own <= {0} or own == {1} for own in counts) else other
    return "."


def _coordinate_columns(columns: dict[int, str]) -> list[int]:
    """The first three columns in a row that have decimals and are no index, normal or colour."""
    values = {
        at: np.array(
            [float(cell) if _NUMBER.fullmatch(cell) else np.nan for cell in text.replace(",", "").split("\t")]
        )
        for at, text in columns.items()
    }
    kept = [
        at for at, own in values.items() if not (np.all(np.diff(own) > 0) and np.all(own == np.rint(own)))
    ]
    kept = kept if len(kept) >= 3 else list(columns)[-3:]
    triples, excluded = [kept[at : at + 3] for at in range(len(kept) - 2)], set()
    for start, triple in enumerate(triples):
        table = np.column_stack([values[at] for at in triple])
        if are_normals(table) or (start >= 3 and ((table >= 0) & (table <= 1)).all()):
            excluded |= set(triple)
    return next(
        (one for one in triples if all("." in columns[at] and at not in excluded for at in one)), triples[0]
    )


def are_normals(table: np.ndarray) -> bool:
    """Whether the rows of `table` (n, 3) have a length of one."""
    return bool(np.abs(np.linalg.norm(np.clip(table, -9, 9), axis=1) - 1).mean() <= 0.01)


def _with_header(layout: XyzLayout, line: str, numeric: list[int]) -> XyzLayout | None:
    """The layout that `line` describes, or None if it is no header."""
    line = re.sub(r"^[#/%! ]*((fields|columns|format)\b[ :=]*)?", "", line.lower())
    line = re.sub(rf"(?<=[xyz]) +(?=[(\[]|({'|'.join(UNITS_MM)})\b)", "_", line)  # a unit is no column
    words = [word for word in re.split(r'[\s,;|"]+', line) if _FILLER.sub("", word)]
    for names in (cells_of(tab_separated(line, layout.separator)), words):
        stems = [_FILLER.sub("", _UNIT.sub("", name)) for name in names]
        axes, channels = _named(stems, _AXES), _named(stems, _CHANNELS)
        if not axes:
            continue
        units = tuple(found[1] if (found := _UNIT.search(names[at])) else None for at in axes)
        if len(names) == layout.width and set(axes + channels) <= set(numeric):
            return layout._replace(axes=axes, extras=channels, named=True, units=units)
        # Some names are missing, as for an index, or other words are among them. Their order still holds.
        if max(axes) - min(axes) == 2:
            axes, channels = ([at + layout.axes[0] - min(axes) for at in own] for own in (axes, channels))
            if channels and set(channels) <= set(numeric):
                layout = layout._replace(extras=channels, named=True)
            return layout._replace(axes=axes, units=units) if set(axes) <= set(numeric) else None
    return None


def _named(stems: list[str], spellings: tuple[str, ...]) -> list[int]:
    """The column of each of three things, by the first of its spellings that occurs; none unless all do."""
    found = [next((stems.index(one) for one in own.split() if one in stems), -1) for own in spellings]
    return found if min(found) >= 0 else []
