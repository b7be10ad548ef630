"""Writing files whole or not at all, and versioned archives of arrays."""

import json
import math
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from ..errors import LikenessError

MAX_UNPACKED_BYTES = 4_000_000_000


def check_writable(path: Path) -> None:
    """Fail before any work is done if `path` cannot become a file."""
    if path.is_dir():
        raise LikenessError(f"{path} is a folder; give a file name")
    existing = next(folder for folder in path.absolute().parents if folder.exists())
    if not existing.is_dir():
        raise LikenessError(f"Cannot write {path}: {existing} is not a folder; choose another place")


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same name; on success it and any side files move into place."""
    check_writable(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".likeness-", dir=path.parent) as folder:
            yield Path(folder) / path.name
            for written in Path(folder).iterdir():
                written.replace(path.parent / written.name)
    except OSError as error:
        raise LikenessError(f"Cannot write {path}: {error.strerror}; choose another place") from error


def check_version(found: object, supported: int, name: str) -> None:
    if isinstance(found, str) and found.isdecimal():
        found = float(found)
    if not isinstance(found, int | float):
        raise LikenessError(f"{name} has no format version; save it again from Likeness")
    if found > supported:
        raise LikenessError(
            f"{name} was written by a newer Likeness (format {min(found, 1e9):g}); update Likeness"
        )


def write_archive(
    path: Path, kind: str, version: int, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]
) -> None:
    """An `.npz` with a JSON header. The same content always gives the same bytes."""
    text = json.dumps({"format": kind, "version": version, **header})
    with staged(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, array in {"header": np.frombuffer(text.encode(), np.uint8), **arrays}.items():
            entry = zipfile.ZipInfo(f"{name}.npy")
            entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w", force_zip64=True) as stream:
                np.save(stream, array, allow_pickle=False)


def check_unpacked_size(size: int, name: str) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise LikenessError(f"{name} unpacks to over {MAX_UNPACKED_BYTES // 10**9} GB; use a smaller model")


def _read_array(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> np.ndarray:
    """numpy would set aside whatever room the array's own header asks for."""
    with archive.open(entry) as stream:
        old = np.lib.format.read_magic(stream) == (1, 0)
        shape, _, kind = (
            np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        )(stream)
        if math.prod(shape) * max(kind.itemsize, 1) > entry.file_size:
            raise ValueError("The array is cut short")
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)


def read_archive(path: Path, kind: str, version: int) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header and arrays of a file made by `write_archive`."""
    wrong = LikenessError(f"{path.name} is not a {kind} file, or is damaged; choose or copy it again")
    try:
        with zipfile.ZipFile(path) as archive:
            check_unpacked_size(sum(entry.file_size for entry in archive.infolist()), path.name)
            arrays = {Path(entry.filename).stem: _read_array(archive, entry) for entry in archive.infolist()}
        header = json.loads(arrays.pop("header").tobytes())
    except LikenessError:
        raise
    except FileNotFoundError as error:
        raise LikenessError(f"{path} does not exist; check the path") from error
    except (
        OSError,
        ValueError,
        KeyError,
        EOFError,
        RuntimeError,
        SyntaxError,
        TokenError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise wrong from error
    if not isinstance(header, dict) or header.get("format") != kind:
        raise wrong
    check_version(header.get("version"), version, path.name)
    return header, arrays


def holds_numbers(array: np.ndarray) -> bool:
    """Real ones, that stay finite when they are squared and summed in single precision."""
    return (
        array.dtype.kind in "fiu" and -1e9 < float(array.min(initial=0)) <= float(array.max(initial=0)) < 1e9
    )
