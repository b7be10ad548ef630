"""The text files that Blender does not read: XYZ clouds, and tables of landmarks on a scan."""

import re
import unicodedata
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from ..errors import LikenessError
from ..files.tables import is_summary, read_table
from ..files.text import parse_number, text_blocks
from ..landmarks.files import known_name
from ..srgb import TO_LINEAR
from .scan import MAX_POINTS, TOO_MANY_POINTS, UNITS_MM, Scan
from .xyz_layout import XyzLayout, are_normals, cells_of, find_layout, plain_numbers, tab_separated

_MAX_TEXT_BYTES = 2_000_000_000
# Without a header: for each count of numbers after the coordinates, where among them a colour may start.
_COLOUR_STARTS = {3: (0,), 4: (1, 0), 6: (0, 3), 7: (1, 0, 3, 4)}


def read_xyz(path: Path) -> Scan:
    """Read rows of x, y and z, perhaps with an index, a name, normals or a colour (see docs/scans.md).

    The text is parsed a block of lines at a time, so it is never in memory whole.
    """
    blocks = (unicodedata.normalize("NFKC", text) for text in text_blocks(path, _MAX_TEXT_BYTES))
    start = next(blocks, "")
    layout = find_layout(start)
    if layout is None:
        raise LikenessError(f"{path.name} holds no rows of x, y and z; export the scan again")
    *titles, start = start.split("\n", layout.first)
    # A bytearray grows in place, where joining arrays would need room for two copies.
    coordinates, extras, line = bytearray(), bytearray(), layout.first + 1
    for text in chain([start], blocks):
        table = _numbers(text, layout, path.name, line)
        coordinates += table[:, :3].tobytes()
        extras += np.clip(table[:, 3:], -1e9, 1e9).astype(np.float32).tobytes()
        line += text.count("\n")
        if len(coordinates) > 3 * table.itemsize * MAX_POINTS:
            raise LikenessError(f"{path.name} {TOO_MANY_POINTS}")
    points = np.frombuffer(coordinates).reshape(-1, 3)
    if titles and re.fullmatch(r"[0-9]{1,12}", count := titles[0].strip()) and int(count) > len(points):
        raise LikenessError(
            f"{path.name} has {len(points)} of the {count} points that its first line counts, so it is cut "
            "short; export the scan again, or remove that line"
        )
    unit = layout.units[0] if all(layout.units) else None
    if unit:
        points *= [UNITS_MM[own or unit] / UNITS_MM[unit] for own in layout.units]
    rest = np.frombuffer(extras, np.float32).reshape(len(points), len(layout.extras))
    return Scan(path.name, points, colours=_colours(rest, layout.named), unit=unit)


def _numbers(text: str, layout: XyzLayout, name: str, first_line: int) -> np.ndarray:
    """(rows, 3 + extras): the wanted columns of a block of lines."""
    wanted = layout.axes + layout.extras
    lines = plain_numbers(tab_separated(text, layout.separator), layout.decimal).split("\n")
    # With a field for every column, loadtxt also refuses a row that has a cell too many.
    fields = [(str(at), "f8" if at in wanted else "U1") for at in range(layout.width)]
    try:
        rows = [row for line in lines if (row := line.rstrip())]
        if rows and not any(map(is_summary, cells_of(rows[-1]))):
            table = np.loadtxt(rows, fields, None, "\t", ndmin=1)
            return structured_to_unstructured(table[[str(at) for at in wanted]])
    except ValueError:
        pass
    values = []  # line by line, to pass over a repeated header or a total, and to name a damaged row
    for number, line in enumerate(lines, first_line):
        cells = cells_of(line)
        if not re.search(r"\d|\bnan\b", line, re.I) or any(map(is_summary, cells[:2])):
            continue
        try:
            surplus = any(re.match(r"[-+]?\d", cell) for cell in cells[layout.width :])
            if surplus or line.count("\t") < layout.last_number:
                raise ValueError("Too many numbers, or too few")
            values.append([float(cells[at]) for at in wanted])
        except (ValueError, IndexError):
            raise LikenessError(
                f"{name}, line {number}: not a row of numbers like the others, so it is damaged or cut "
                "short; correct it, or export the scan again"
            ) from None
    return np.array(values).reshape(-1, len(wanted))


def _colours(rest: np.ndarray, named: bool) -> np.ndarray | None:
    """Linear RGB from three neighbouring columns that run to 1 or 255, or to 65535 if they are `named`."""
    for start in _COLOUR_STARTS.get(rest.shape[1], ()) if len(rest) else ():
        values = rest[:, start : start + 3]
        ends_in_alpha = start in (1, 4) and (values[:, 2] == values[0, 2]).all()
        top = next((top for top in (1, 255, 65535) if 0 < values.max() <= top + 0.001), None)
        if top and values.min() >= 0 and (named or not (ends_in_alpha or top > 255 or are_normals(values))):
            return TO_LINEAR[np.rint(values * np.float32(255 / top)).astype(np.uint8)]
    return None


def read_scan_landmarks(path: Path) -> dict[str, list[float]]:
    """Read points by name, in the scan's coordinates, from a table with the columns name, x, y and z."""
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
