"""Fetches ICT-FaceKit, which its licence lets users download but which is too large to bundle."""

import http.client
import urllib.request
import zipfile
from pathlib import Path

from ..errors import LikenessError
from ..files.storage import staged
from ..progress import Job, Progress
from .ict import NEUTRAL_MESH

ICT_URL = "https://github.com/ICT-VGL/ICT-FaceKit/archive/da5f95a607f5e6b37755b38d3385d7f2853732e5.zip"
_CHUNK_BYTES = 1 << 18
_USUAL_BYTES, _MOST_BYTES = 150_000_000, 1_000_000_000
_CURE = "check the connection, or download it yourself and choose the zip"


def fetch_ict(folder: Path, url: str = ICT_URL) -> Job[Path]:
    """The kit's zip in `folder`; one already there is kept."""
    path = folder / "ICT-FaceKit.zip"
    if _is_kit(path):
        return path
    with staged(path) as scratch:
        try:
            with urllib.request.urlopen(url, timeout=30) as reply, scratch.open("wb") as file:
                total = reply.length or _USUAL_BYTES
                while file.tell() < _MOST_BYTES and file.write(reply.read(_CHUNK_BYTES)):
                    yield Progress(min(file.tell() / total, 1.0), "Downloading ICT-FaceKit")
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise LikenessError(f"Cannot download ICT-FaceKit ({error}); {_CURE}") from error
        if not _is_kit(scratch):
            raise LikenessError(f"The download is cut short or is not ICT-FaceKit; {_CURE}")
    return path


def _is_kit(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return any(Path(name).name == NEUTRAL_MESH for name in archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return False
