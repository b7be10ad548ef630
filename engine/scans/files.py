"""The text files that Blender does not read: XYZ clouds, and tables of landmarks on a scan."""

import io
import re
from pathlib import Path

import numpy as np

from ..errors import LikenessError
from ..files.tables import read_table
from ..files.text import parse_number, read_text
from ..landmarks.files import known_name
from ..srgb import TO_LINEAR
from .scan import Scan

_MAX_TEXT_BYTES = 2_000_000_000
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+|nan|inf(?:inity)?)(?:e[-+]?\d+)?"
_FIRST_ROW = re.compile(rf'^[ \t]*"?{_NUMBER}(?:[ \t,;|"]+{_NUMBER}){{2,}}[ \t,;|"]*$', re.M | re.I)


def read_xyz(path: Path) -> Scan:
    """Rows of x, y and z, then perhaps normals, an intensity or a colour, under any header."""
    text = read_text(path, _MAX_TEXT_BYTES)
    first = _FIRST_ROW.search(text)
    if first is None:
        raise LikenessError(f"{path.name} holds no rows of x, y and z; export the scan again")
    skipped, text = text.count("\n", 0, first.start()), text[first.start() :]
    # Commas are decimal only where something else parts the columns.
    parted = len(re.split(r"[\s;|]+", re.sub(r'"?\s*,\s+"?|","', ",", first[0]).strip(' \t,;|"'))) >= 3
    text = text.replace('","', " ").translate(str.maketrans(';|",', "   ." if parted else "    "))
    try:
        table = np.loadtxt(io.StringIO(text), comments="#", ndmin=2)
    except ValueError:
        line = skipped + _odd_line(text)
        raise LikenessError(
            f"{path.name}, line {line}: not a row of numbers like the first, so it is damaged or cut short; "
            "correct it, or export the scan again"
        ) from None
    if table.shape[1] < 3:
        raise LikenessError(f"{path.name} has fewer than three columns; part x, y and z with spaces")
    return Scan(path.name, table[:, :3], colours=_colour_columns(table[:, 3:]))


def _odd_line(text: str) -> int:
    rows = (line.partition("#")[0].split() for line in io.StringIO(text))
    columns = len(next(rows))
    odd = (
        number
        for number, row in enumerate(rows, 2)
        if row and (len(row) != columns or not all(re.fullmatch(_NUMBER, cell, re.I) for cell in row))
    )
    return next(odd, 1)


def _colour_columns(rest: np.ndarray) -> np.ndarray | None:
    """The three neighbouring columns that run from 0 to 255, or to 1, and are not normals."""
    for start in {3: (0,), 4: (1, 0), 6: (0, 3), 7: (1, 0, 3, 4)}.get(rest.shape[1], ()):
        values = rest[:, start : start + 3]
        opaque = rest.shape[1] in (4, 7) and start in (1, 4) and (values[:, 2] == values[0, 2]).all()
        if opaque or not ((values >= 0) & (values <= 255)).all():
            continue
        if values.max() > 1.001:
            return TO_LINEAR[np.rint(values).astype(int)]
        if values.any() and np.abs(np.linalg.norm(values, axis=1) - 1).mean() > 0.01:
            return TO_LINEAR[np.rint(np.minimum(values, 1) * 255).astype(int)]
    return None


def read_scan_landmarks(path: Path) -> dict[str, list[float]]:
    """A table with the columns name, x, y and z."""
    landmarks = {}
    for line, cells in read_table(path, ("name", "x", "y", "z")):
        where = f"{path.name}, line {line}"
        if not any(cells[axis] for axis in "xyz"):
            continue
        if (name := known_name(cells["name"], where)) in landmarks:
            raise LikenessError(f"{where}: {name} is there twice; remove one")
        landmarks[name] = [parse_number(cells[axis], where) for axis in "xyz"]
    if not landmarks:
        raise LikenessError(f"{path.name} holds no landmarks; add a row for each")
    return landmarks
