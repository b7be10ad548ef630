"""Text files and numbers as people, Windows and spreadsheets save them."""

import codecs
import re
import unicodedata
from pathlib import Path

from ..errors import LikenessError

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
    """Decoded, with plain newlines, spaces, digits and minus signs."""
    return unicodedata.normalize("NFKC", decode_text(path, limit))


def decode_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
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
        text = re.sub(rb"[\x80-\xff]+", _as_utf8, content).decode()
    if "\0" in text:
        raise LikenessError(f"{path.name} is not a text file; save it as plain text or CSV")
    text = unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))
    return re.sub("[\ufeff\u200b\x1a]", "", text).replace("\u2212", "-")


def _as_utf8(run: re.Match[bytes]) -> bytes:
    """A few bytes that are not UTF-8 are Western letters. More are of an unknown code page."""
    try:
        return run[0].decode().encode()
    except UnicodeDecodeError:
        return (run[0].decode("cp1252", errors="replace") if len(run[0]) < 4 else "\ufffd").encode()


def parse_number(text: str, where: str) -> float:
    """With a decimal point or a decimal comma."""
    text = unicodedata.normalize("NFKC", text)
    if not _NUMBER.fullmatch(text.strip()) or abs(value := float(text.replace(",", "."))) > _LARGEST:
        raise LikenessError(f"{where}: {text.strip()[:30]!r} is not a number; correct or remove it")
    return value


def plain_text(text: str) -> str:
    """Blender and text files take only valid UTF-8, which a file's name need not be."""
    return text.encode(errors="replace").decode()


def normal_name(text: str) -> str:
    """`Nose Tip` and `nose-tip` are `nose_tip`."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", text).strip().lower())
