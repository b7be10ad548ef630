"""Tables as people and spreadsheets save them."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path

from ..errors import LikenessError
from .text import GROUPED, MAX_TEXT_BYTES, decimal_marks, normal_name, text_blocks

UNKNOWN = {"", "na", "n/a", "#n/a", "nan", "null", "none", "unknown", "?", "-"}  # in lower case
# What spreadsheets, in the commoner languages, and pandas call a row that sums up the others.
_TOTALS = re.compile(
    r"(grand_|sub_?|column_)?(totals?|totale|totaal|sum|summe|somme|suma|soma)(_g[eé]n[eé]ral|_geral)?"
    r"|gesamt(summe|ergebnis)?|ergebnis|итого|всего|合計|総計|合计|总计|합계|σ"
)
_STATISTICS = re.compile(
    r"(grand_|overall_)?(average|avg|mean|median)|overall|summary|all|count|n|min(imum)?|max(imum)?|variance"
    r"|sd|std?_?dev|std|standard_deviation|mittelwert|durchschnitt|moyenne|media|promedio|среднее|平均"
)
_Records = list[tuple[int, dict[str, str]]]


class NoHeader(LikenessError):
    """No line of the table names the required columns."""


def read_table(
    path: Path,
    required: tuple[str, ...],
    is_name: Callable[[str], bool] | None = None,
    limit: int = MAX_TEXT_BYTES,
) -> _Records:
    """Read the line number and cells of each row under the first line that names all `required` columns.

    The first of `required` names the rows. Rows such as `Total` are left out. `Mean` or `Max` may be
    someone's name, so those go only if `is_name` is there to tell; a row that it accepts always stays.
    """
    text = "".join(
        text_blocks(path, limit)
    )  # not `read_text`: a cell may name a file, and must stay as it is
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
                records = _records(path, header, rows[index + 1 :])
                kept = [record for record in records if not _sums_up(record[1], required[0], is_name)]
                return _without_thousands_marks(path, kept, delimiter)
    raise NoHeader(
        f"{path.name} has no header line with the columns {', '.join(required)}; add what is missing"
    )


def is_summary(label: str, statistics: bool = True) -> bool:
    """Whether a row with this label, such as `Total (n = 12):`, sums up the others."""
    name = normal_name(re.sub(r"\(.*\)|[:.*=]", " ", label))
    return bool(_TOTALS.fullmatch(name) or (statistics and _STATISTICS.fullmatch(name)))


def _sums_up(row: dict[str, str], key: str, is_name: Callable[[str], bool] | None) -> bool:
    label = row[key] or next(filter(None, row.values()), "")
    return is_summary(label, is_name is not None) and not (is_name and is_name(label))


def _check_quotes(path: Path, text: str, delimiter: str) -> None:
    """Refuse a quotation that never ends, which would swallow every row after it."""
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


def _without_thousands_marks(path: Path, records: _Records, delimiter: str) -> _Records:
    """Remove them in place. `1,200` is 1.2 or 1200, and the table's other numbers tell which."""
    marks = decimal_marks(unicodedata.normalize("NFKC", cell) for _, row in records for cell in row.values())
    # Spreadsheets separate cells with semicolons where the comma is decimal.
    marks = marks or ({",", "."} if delimiter == ";" else set())
    for line, row in records:
        for column, cell in row.items():
            found = GROUPED.fullmatch(unicodedata.normalize("NFKC", cell))
            if not found:
                continue
            mark = found["mark"]
            ambiguous = mark in ".," and found[0].count(mark) == 1 and not found["rest"]
            if ambiguous and mark == "," and not marks:
                raise LikenessError(
                    f"{path.name}, line {line}: {cell} may be {found[0].replace(',', '.')} "
                    f"or {found[0].replace(',', '')}; write it in one of those ways"
                )
            if not ambiguous or (marks and mark not in marks):
                row[column] = found[0].replace(mark, "")
    return records


def check_legible(name: str, where: str) -> str:
    """Return the name, unless it was in a code page that could not be decoded."""
    if "\ufffd" in name:
        raise LikenessError(f"{where} has a name in an unknown encoding; save the table as CSV UTF-8")
    return name
