"""Tables as people and spreadsheets save them."""

import csv
import io
import re
import unicodedata
from pathlib import Path

from ..errors import LikenessError
from .text import decode_text, normal_name

UNKNOWN = {"", "na", "n/a", "#n/a", "nan", "null", "none", "unknown", "?", "-"}  # in lower case
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[., '’])\d{3}(?:(?P=mark)\d{3})*(?P<rest>(?!(?P=mark))[.,]\d+|)"
)
_Records = list[tuple[int, dict[str, str]]]


class NoHeader(LikenessError):
    pass


def read_table(path: Path, required: tuple[str, ...]) -> _Records:
    """The line number and cells of each row under the first line that names all `required` columns."""
    text = decode_text(path)  # not `read_text`: a cell may be the name of a file, which must stay as it is
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error:
            continue
        for index, (_, cells) in enumerate(rows):
            header = [normal_name(cell.lstrip("#")) for cell in cells]
            if set(required) <= set(header):
                _check_quotes(path, text, delimiter)
                return _ungrouped(path, _records(path, header, rows[index + 1 :]), delimiter)
    raise NoHeader(
        f"{path.name} has no header line with the columns {', '.join(required)}; add what is missing"
    )


def _check_quotes(path: Path, text: str, delimiter: str) -> None:
    """A quotation that never ends would swallow every row after it."""
    reader = csv.reader(io.StringIO(f"{text}\n\nend"), delimiter=delimiter, skipinitialspace=True)
    ends = [0, *(reader.line_num for _ in reader)]
    if ends[-1] - ends[-2] > 1:
        raise LikenessError(f"{path.name}, line {ends[-2] + 1}: a quotation mark is never closed; remove it")


def _records(path: Path, header: list[str], rows: list[tuple[int, list[str]]]) -> _Records:
    repeated = [name for name in header if name and header.count(name) > 1]
    if repeated:
        raise LikenessError(f"{path.name} has two columns called {repeated[0]}; remove or rename one")
    records = []
    for line, cells in rows:
        if not any(cells) or cells[0].startswith("#") or [normal_name(cell) for cell in cells] == header:
            continue
        cells = cells + [""] * (len(header) - len(cells))
        if any(cells[len(header) :]):
            raise LikenessError(
                f"{path.name}, line {line}: more cells than columns; use decimal points, not commas"
            )
        records.append((line, dict(zip(header, cells, strict=False))))
    return records


def _ungrouped(path: Path, records: _Records, delimiter: str) -> _Records:
    """`1,200` is 1.2 or 1200, and the table's other numbers tell which."""
    cells = {unicodedata.normalize("NFKC", cell) for _, row in records for cell in row.values()}
    marks = {mark for mark in ".," if any(_shows_decimal(mark, cell) for cell in cells)}
    # Spreadsheets part cells with semicolons where the comma is decimal.
    marks = marks or ({",", "."} if delimiter == ";" else set())
    for line, row in records:
        for column, cell in row.items():
            found = _GROUPED.fullmatch(unicodedata.normalize("NFKC", cell))
            if not found:
                continue
            mark, unclear = (
                found["mark"],
                found["mark"] in ".," and cell.count(found["mark"]) == 1 and not found["rest"],
            )
            if unclear and mark == "," and not marks:
                raise LikenessError(
                    f"{path.name}, line {line}: {cell} may be {cell.replace(',', '.')} "
                    f"or {cell.replace(',', '')}; write it in one of those ways"
                )
            if not unclear or (marks and mark not in marks):
                row[column] = found[0].replace(mark, "")
    return records


def _shows_decimal(mark: str, cell: str) -> bool:
    """Whether the cell is a number in which `mark` can only be the decimal one."""
    if found := _GROUPED.fullmatch(cell):
        return found["rest"].startswith(mark)
    return re.fullmatch(rf"[-+]?\d*[{mark}]\d+", cell) is not None


def check_legible(name: str, where: str) -> str:
    if "\ufffd" in name:
        raise LikenessError(f"{where} has a name in an unknown encoding; save the table as CSV UTF-8")
    return name
