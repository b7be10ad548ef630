"""The people in a folder, and the record that says how each one ended."""

import hashlib
import json
import os
import unicodedata
import uuid
from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...engine.choices import PHOTO_SUFFIXES, RAW_SUFFIXES
from ...engine.errors import LikenessError
from ...engine.files.storage import staged

VERSION = 1
STATE = ".likeness"  # a folder inside the output
Outcome = dict[str, Any]
Outcomes = Generator[dict[str, Outcome], None, None]  # by item name, whatever ended since the last yield


@dataclass(frozen=True)
class Item:
    """One person. Plain data, so that it can be sent to a worker."""

    name: str  # of the photo or subfolder
    photos: list[str]
    output: str
    options: dict[str, Any]
    signatures: list[str]  # they change with the photos, the options and the model; the first is recorded
    run: str

    def state_file(self, suffix: str) -> Path:
        """Where the item's outcome (`.json`) or thumbnail (`.jpg`) is kept."""
        output = Path(self.output)
        return output.parent / STATE / f"{_digest(output.name)}{suffix}"

    def record(self, status: str, **facts: Any) -> Outcome:
        """Write down how the item ended."""
        outcome = {
            "version": VERSION,
            "signature": self.signatures[0],
            "run": self.run,
            "status": status,
            **facts,
        }
        with staged(self.state_file(".json")) as scratch:
            scratch.write_text(json.dumps(outcome))
        return outcome

    def recorded(self) -> Outcome:
        """What was written down for these photos and options; empty if nothing was."""
        try:
            outcome = json.loads(self.state_file(".json").read_text())
        except (OSError, ValueError):
            return {}
        return outcome if isinstance(outcome, dict) and outcome.get("signature") in self.signatures else {}

    def finished(self) -> Outcome | None:
        """The outcome of an earlier run that needs no repeat."""
        outcome = self.recorded()
        return outcome if outcome.get("status") == "ok" and Path(self.output).is_file() else None


def find_items(
    folder: Path, output: Path, format: str, options: dict[str, Any], model: str = "", edition: str = ""
) -> list[Item]:
    """The people in a folder, sorted by name so that every shard sees the same list.

    `model` and `edition` stand for the model in the signatures.
    """
    if not folder.is_dir():
        raise LikenessError(f"{folder} is not a folder; give the folder that holds the photos")
    if output.resolve() == folder.resolve():
        raise LikenessError("The heads would mix with the photos; choose another output folder")
    try:
        entries = _without_raw_twins(sorted(folder.iterdir()))
    except OSError as error:
        raise LikenessError(
            f"Cannot read {folder}: {error.strerror}; check the folder's permissions"
        ) from error
    people = {entry: photos for entry in entries if (photos := _photos(entry, output.resolve()))}
    if not people:
        raise LikenessError(f"{folder} holds no photos; use JPEG, PNG, TIFF, WebP, AVIF or HEIC")
    try:
        (output / STATE).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise LikenessError(f"Cannot write to {output}: {error.strerror}; choose another place") from error
    run = uuid.uuid4().hex
    return [
        Item(
            entry.name,
            [str(p) for p in photos],
            str(output / f"{stem}.{format}"),
            options,
            [signature + edition for signature in _signatures(photos, options | {"model": model})],
            run,
        )
        for (entry, photos), stem in zip(people.items(), _distinct_stems(list(people)), strict=True)
    ]


def _photos(entry: Path, output: Path) -> list[Path]:
    if entry.name.startswith("."):
        return []
    if not entry.is_dir():
        return [entry] if entry.suffix.lower() in (*PHOTO_SUFFIXES, *RAW_SUFFIXES) else []
    if entry.resolve() == output or (entry / STATE).is_dir():  # the output of this run, or of another
        return []
    return [
        photo
        for inner in _without_raw_twins(sorted(entry.glob("*")))
        if not _is_linked_folder(inner)
        for photo in _photos(inner, output)
    ]


def _without_raw_twins(paths: list[Path]) -> list[Path]:
    """Cameras can save each picture twice, as RAW and as JPEG."""
    developed = {path.stem for path in paths if path.suffix.lower() in PHOTO_SUFFIXES}
    return [path for path in paths if path.suffix.lower() not in RAW_SUFFIXES or path.stem not in developed]


def _is_linked_folder(path: Path) -> bool:
    return path.is_symlink() and path.is_dir()


def _distinct_stems(entries: list[Path]) -> list[str]:
    """`a.jpg` gives `a`; beside `a.png` it gives `a.jpg`. Distinct on disks that ignore case, too."""
    stems = [entry.name if entry.is_dir() else entry.stem for entry in entries]
    for longer in (lambda entry: entry.name, lambda entry: f"{entry.name}-{_digest(entry.name)[:8]}"):
        folded = [unicodedata.normalize("NFC", stem).casefold() for stem in stems]
        counts = Counter(folded)
        stems = [
            longer(e) if counts[f] > 1 else stem for e, stem, f in zip(entries, stems, folded, strict=True)
        ]
    return stems


def _signatures(photos: list[Path], options: dict[str, Any]) -> list[str]:
    """A batch refines only when asked, so None and False are the same work. Stored runs have either."""
    stats = [(photo.name, photo.stat()) for photo in photos if photo.exists()]
    files = [(name, stat.st_size, int(stat.st_mtime)) for name, stat in stats]
    spellings = [True] if options.get("refine") else [None, False]
    return [
        _digest(json.dumps([files, options | {"refine": refine}], sort_keys=True)) for refine in spellings
    ]


def _digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()[:20]
