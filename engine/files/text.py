"""Text files and numbers as people, Windows and spreadsheets save them."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..errors import LikenessError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
# A number whose digits may be grouped in thousands by `mark`; `rest` is its decimal mark and decimals.
GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[., '’])\d{3}(?:(?P=mark)\d{3})*(?P<rest>(?!(?P=mark))[.,]\d+|)"
)
_LARGEST = 1e100  # so that squares and sums stay finite
_BLOCK_CHARACTERS = 1 << 21
MAX_TEXT_BYTES = 10_000_000


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    """Read a text file, with plain newlines, spaces, digits and minus signs."""
    return unicodedata.normalize("NFKC", "".join(text_blocks(path, limit)))


def text_blocks(path: Path, limit: int = MAX_TEXT_BYTES) -> Iterator[str]:
    """Decode a file of at most `limit` bytes in blocks of whole lines, leaving names as they are spelled."""
    not_text = LikenessError(f"{path.name} is not a text file; save it as plain text or CSV")
    try:
        if path.stat().st_size > limit:
            raise LikenessError(f"{path.name} is over {limit // 10**6} MB; check that it is the right file")
        with path.open(encoding=_encoding(path), errors="surrogateescape") as file:
            while text := file.read(_BLOCK_CHARACTERS) + file.readline(_BLOCK_CHARACTERS):
                if "\0" in text:
                    raise not_text
                yield text.replace("\x1a", "") if text.isascii() else _tidied(text)
    except UnicodeError:
        raise not_text from None
    except OSError as error:
        raise LikenessError(f"Cannot read {path}: {error.strerror}; check the path") from error


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4)
    unmarked = "utf-16-be" if start[:1] == b"\0" else "utf-16-le" if start[1:2] == b"\0" else "utf-8"
    return next((name for mark, name in _BYTE_ORDER_MARKS if start.startswith(mark)), unmarked)


def _tidied(text: str) -> str:
    text = unicodedata.normalize("NFC", re.sub(r"[^\0-\x7f]+", _legacy_letters, text))
    return re.sub("[\ufeff\u200b\x1a]", "", text).replace("\u2212", "-")


def _legacy_letters(run: re.Match[str]) -> str:
    """Take up to three bytes that are not UTF-8 for Western letters. More are of an unknown code page."""
    if not re.search("[\udc80-\udcff]", run[0]):
        return run[0]
    content = run[0].encode(errors="surrogateescape")
    return content.decode("cp1252", errors="replace") if len(content) < 4 else "\ufffd"


def parse_number(text: str, where: str) -> float:
    """Read a finite number with a decimal point or a decimal comma. `where` starts the error's message."""
    text = unicodedata.normalize("NFKC", text)
    if not _NUMBER.fullmatch(text.strip()) or abs(value := float(text.replace(",", "."))) > _LARGEST:
        raise LikenessError(f"{where}: {text.strip()[:30]!r} is not a number; correct or remove it")
    return value


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Which of `.` and `,` these cells prove to be decimal: `0,125` and `1.200,5` do, `1,200` does not."""
    marks = set()
    for cell in cells:
        if found := GROUPED.fullmatch(cell):
            marks |= set(found["rest"][:1])
        elif _NUMBER.fullmatch(cell):
            marks |= set(re.findall(r"[.,](?=\d)", cell))
    return marks


def plain_text(text: str) -> str:
    """Replace what is not valid UTF-8, as in some file names; Blender and text files would refuse it."""
    return text.encode(errors="replace").decode()


def normal_name(text: str) -> str:
    """Spell a name in lower case with underscores: `Nose Tip` and `nose-tip` are `nose_tip`."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", text).strip().lower())
