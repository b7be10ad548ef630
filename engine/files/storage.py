"""Writing files whole or not at all, and versioned archives of arrays."""

import errno
import json
import math
import secrets
import shutil
import time
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from ..errors import LikenessError

MAX_UNPACKED_BYTES = 4_000_000_000
_RETRY_SECONDS = tuple(0.002 * 1.5**attempt for attempt in range(15))  # under 2 s in all


class FileInUseError(LikenessError):
    """Windows replaces no file that another program has open."""


def check_writable(path: Path) -> None:
    """Fail before any work is done if `path` cannot become a file."""
    try:
        if path.is_dir():
            raise LikenessError(f"{path} is a folder; give a file name")
        existing = next((folder for folder in path.absolute().parents if folder.exists()), None)
    except OSError as error:
        raise _cannot_write(path, error) from error
    if existing is None:
        raise LikenessError(f"Cannot write {path}: its drive is missing; connect it, or choose another place")
    if not existing.is_dir():
        raise LikenessError(f"Cannot write {path}: {existing} is not a folder; choose another place")


@contextmanager
def staged(path: Path, scratch_prefix: Path | None = None) -> Iterator[Path]:
    """Yield a scratch path with the same name; on success it and any side files move into place.

    The scratch folder is hidden beside `path`, or its path starts with `scratch_prefix`, on the same disk.
    """
    check_writable(path)
    # Not `tempfile`: on Windows it retries without end where it may not write, and its folders give
    # their files an owner-only ACL that stays with them when they move.
    folder = Path(f"{scratch_prefix or path.parent / '.likeness-'}{secrets.token_hex(6)}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        folder.mkdir()
        try:
            yield folder / path.name
            _move_into_place(folder, path)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        raise _cannot_write(path, error) from error


def _cannot_write(path: Path, error: OSError) -> LikenessError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return LikenessError(
            f"Cannot write {path}: the disk is full; free some space, or choose another place"
        )
    if error.errno == errno.EFBIG:
        return LikenessError(
            f"Cannot write {path}: the disk has no space for so large a file; choose another"
        )
    return LikenessError(f"Cannot write {path}: {error.strerror}; choose another place")


def _move_into_place(folder: Path, path: Path) -> None:
    """Move the side files, and last the file itself. If one cannot move, the earlier files come back."""
    side_files = sorted(file for file in folder.iterdir() if file.name != path.name)
    with ExitStack() as undo:
        for number, written in enumerate(side_files):
            target = path.with_name(written.name)
            if target.is_file():
                _replace(target, earlier := folder / f".earlier-{number}", target)
                undo.callback(earlier.replace, target)
            _replace(written, target, target)
            undo.callback(target.unlink)
        if (folder / path.name).exists():
            _replace(folder / path.name, path, path)
        undo.pop_all()


def _replace(source: Path, target: Path, users_file: Path) -> None:
    """Rename, waiting for a brief reader such as a virus scanner, a sync client or a polling batch."""
    for pause in (*_RETRY_SECONDS, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if pause is None:
                raise FileInUseError(
                    f"{users_file} is open in another program, or protected; close it, or choose another name"
                ) from error
            time.sleep(pause)


def check_version(found: object, supported: int, name: str) -> None:
    """Refuse the file `name` if its format version is missing, or newer than `supported`."""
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
    """Read one array, after checking its size: numpy allocates whatever the array's header asks for."""
    with archive.open(entry) as stream:
        old = np.lib.format.read_magic(stream) == (1, 0)
        shape, _, kind = (
            np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        )(stream)
        if math.prod(shape) * max(kind.itemsize, 1) > entry.file_size:
            raise ValueError("The array is cut short")
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)


def read_archive(
    path: Path, kind: str, version: int, endings: tuple[str, ...] = ("",)
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Read the header of a file made by `write_archive`, and the arrays whose names have these endings."""
    wrong = LikenessError(f"{path.name} is not a {kind} file, or is damaged; choose or copy it again")
    try:
        with zipfile.ZipFile(path) as archive:
            check_unpacked_size(sum(entry.file_size for entry in archive.infolist()), path.name)
            entries = {Path(entry.filename).stem: entry for entry in archive.infolist()}
            wanted = (name for name in entries if name.endswith(("header", *endings)))
            arrays = {name: _read_array(archive, entries[name]) for name in wanted}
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
    """Whether the array is real, and small enough to be squared and summed in single precision."""
    return (
        array.dtype.kind in "fiu" and -1e9 < float(array.min(initial=0)) <= float(array.max(initial=0)) < 1e9
    )
