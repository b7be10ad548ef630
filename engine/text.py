"""Text files and tables as people, Windows and spreadsheets save them."""

import codecs
import csv
import io
import re
import unicodedata
from pathlib import Path

from .errors import LikenessError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_LARGEST = 1e100  # so that squares and sums stay finite
MAX_TEXT_BYTES = 10_000_000


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    """Decoded, with plain newlines, spaces and minus signs."""
    try:
        if path.stat().st_size > limit:
            raise LikenessError(f"{path.name} is over {limit // 10**6} MB; check that it is the right file")
        content = path.read_bytes()
    except OSError as error:
        raise LikenessError(f"Cannot read {path}: {error.strerror}; check the path") from error
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise LikenessError(f"{path.name} is not a text file; save it as plain text or CSV")
    text = unicodedata.normalize("NFKC", text.replace("\r\n", "\n").replace("\r", "\n"))
    return re.sub("[\ufeff\u200b\x1a]", "", text).replace("\u2212", "-")


def parse_number(text: str, where: str) -> float:
    """With a decimal point or a decimal comma."""
    if not _NUMBER.fullmatch(text.strip()) or abs(value := float(text.replace(",", "."))) > _LARGEST:
        raise LikenessError(f"{where}: {text.strip()[:30]!r} is not a number; correct or remove it")
    return value


def plain_text(text: str) -> str:
    """Blender and text files take only valid UTF-8, which a file's name need not be."""
    return text.encode(errors="replace").decode()


def normal_name(text: str) -> str:
    """`Nose Tip` and `nose-tip` are `nose_tip`."""
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


def read_table(path: Path, required: tuple[str, ...]) -> list[tuple[int, dict[str, str]]]:
    """The line number and cells of each row under the first line that names all `required` columns."""
    text = read_text(path)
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
                return _records(path, header, rows[index + 1 :])
    raise LikenessError(f"{path.name} has no header line; add one with the columns {', '.join(required)}")


def _check_quotes(path: Path, text: str, delimiter: str) -> None:
    """A quotation that never ends would swallow every row after it."""
    reader = csv.reader(io.StringIO(f"{text}\n\nend"), delimiter=delimiter, skipinitialspace=True)
    ends = [0, *(reader.line_num for _ in reader)]
    if ends[-1] - ends[-2] > 1:
        raise LikenessError(f"{path.name}, line {ends[-2] + 1}: a quotation mark is never closed; remove it")


def _records(
    path: Path, header: list[str], rows: list[tuple[int, list[str]]]
) -> list[tuple[int, dict[str, str]]]:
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
