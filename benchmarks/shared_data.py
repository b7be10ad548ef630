"""The real photos and scans, which live beside the repository and never in it."""

import tarfile
import tempfile
from functools import cache
from pathlib import Path

from ..engine.landmarks.names import IBUG_68
from ..engine.models.files import load_model, save_model
from ..engine.models.ict import read_ict
from ..engine.models.morphable import MorphableModel

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
DATA = SHARED / "data"
CACHE = ROOT / ".cache"
SCANS = ("james", "meshmonk", "perry_smith")


def london_ids(with_all_views: bool = False) -> list[str]:
    wanted = "smile.jpg" if with_all_views else "front.jpg"
    return sorted(photo.parent.name for photo in DATA.glob(f"london/*/{wanted}"))


def ict_folder() -> Path:
    folder = CACHE / "ict"
    if not folder.is_dir():
        CACHE.mkdir(exist_ok=True)
        with tarfile.open(DATA / "ICT-FaceKit.tar.xz") as archive:
            archive.extractall(unpacked := tempfile.mkdtemp(dir=CACHE), filter="data")
        Path(unpacked).rename(folder)
    return folder


@cache
def ict_model() -> MorphableModel:
    """As the kit has it, with its own 68 landmarks."""
    path = CACHE / "ict.npz"
    if not path.is_file():
        save_model(read_ict(ict_folder(), IBUG_68), path)
    return load_model(path)
