"""A report on this installation, for bug reports: versions, decoders, data and the detector.

It must run when any of them is broken, so each check imports what it needs, and may fail alone.
"""

import getpass
import io
import os
import platform
import re
import tomllib
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module, metadata
from pathlib import Path
from typing import NamedTuple

from ..engine.errors import LikenessError
from ..engine.models.bundles import ASSETS, BUNDLES, NEWEST, is_built_in
from ..engine.progress import Job, Progress, finish
from ..scene.base.preferences import ADDON, cache_folder, preferred_path

# By the name of its package: the module whose import loads the library's native code.
_LIBRARIES = {
    "numpy": "numpy",
    "scipy": "scipy.sparse.linalg",
    "pillow": "PIL.Image",
    "opencv-python-headless": "cv2",
    "threadpoolctl": "threadpoolctl",
    "tqdm": "tqdm",
}
_PHOTO_FORMATS = ("JPEG", "PNG", "TIFF", "WebP", "AVIF")
_PORTRAIT_PIXELS = 256
# Names may hold spaces and quotes, so everything up to the last separator before a colon counts as folders.
_FOLDERS = re.compile(r"(https?://\S+)|(?:(?<!\w)[A-Za-z]:)?[\\/](?:(?:(?!https?:)[^:])*[\\/])?")


class Finding(NamedTuple):
    subject: str
    text: str
    broken: bool = False

    def __str__(self) -> str:
        return f"{self.subject}: {'PROBLEM: ' if self.broken else ''}{self.text}"


def examine() -> Iterator[Finding]:
    """Run each check in turn. No finding names a folder, the user or the machine."""
    checks: dict[str, Callable[[], str]] = {
        "Likeness": _likeness,
        "System": _system,
        "Python": platform.python_version,
        "Blender": _blender,
        "Graphics": _graphics,
        **{package: partial(_library, package) for package in _LIBRARIES},
        "Photos": _photos,
        "HEIC": _heic,
        "Video": _video,
        "Data": _data,
        "Model": _model,
        "Cache": _cache,
        "Worker": _worker,
        "Detector": _detector,
        "Reader": _reader,
    }
    for subject, check in checks.items():
        try:
            yield Finding(subject, check())
        except Exception as error:  # noqa: BLE001 (a broken library may raise anything)
            yield Finding(subject, anonymised(_explained(error)), broken=True)


def anonymised(text: str) -> str:
    """The text on one line, with folders and the user's name taken out. Web addresses stay."""
    text = " ".join(text.split())
    for folder in (lambda: preferred_path("networks"), cache_folder, Path.home):
        with suppress(Exception):  # these may end in a person's name, which would pass for a file's
            if (path := folder()) and path.name:
                text = text.replace(str(path), "...")
    text = _FOLDERS.sub(lambda found: found[1] or ".../", text).replace("......", "...")
    with suppress(Exception):  # there may be no user
        text = re.sub(rf"\b{re.escape(getpass.getuser())}\b", "...", text, flags=re.IGNORECASE)
    return text


def _explained(error: Exception) -> str:
    return str(error) if isinstance(error, LikenessError) else f"{type(error).__name__}: {error}"


def _likeness() -> str:
    manifest = ASSETS.parent / "blender_manifest.toml"  # the Python wheel has none
    if not manifest.is_file():
        return f"{metadata.version('likeness')}, as a Python package"
    version = tomllib.loads(manifest.read_text(encoding="utf-8"))["version"]
    return f"{version}, {'as an extension' if ADDON.startswith('bl_ext.') else 'from a checkout'}"


def _system() -> str:
    name = f"macOS {mac}" if (mac := platform.mac_ver()[0]) else f"{platform.system()} {platform.release()}"
    return f"{name}, {platform.machine()}, {os.cpu_count()} cores"


def _blender() -> str:
    import bpy

    return f"{bpy.app.version_string}, {'the application' if bpy.app.binary_path else 'the bpy module'}"


def _graphics() -> str:
    import bpy

    if bpy.app.background:
        return "no window"
    from gpu import platform as card

    return f"{card.backend_type_get()}, {card.renderer_get()}, {card.version_get()}"


def _library(package: str) -> str:
    """The version that is loaded. All extensions share their wheels, so it may be another one's."""
    module = _LIBRARIES[package]
    import_module(module)
    return getattr(import_module(module.partition(".")[0]), "__version__", None) or metadata.version(package)


def _photos() -> str:
    from PIL import Image

    from ..engine.photos.reading import decode_photo

    def survives(kind: str) -> bool:
        with suppress(KeyError, OSError, ValueError):
            Image.new("RGB", (64, 64)).save(stream := io.BytesIO(), kind)
            stream.seek(0)
            return decode_photo(stream, kind).size == (64, 64)
        return False

    if lost := [kind for kind in _PHOTO_FORMATS if not survives(kind)]:
        raise LikenessError(
            f"{', '.join(lost)} cannot be read; use another format, or install Likeness again"
        )
    return f"reads {', '.join(_PHOTO_FORMATS)}"


def _heic() -> str:
    from ..engine.photos.heif import decoder_versions

    return decoder_versions()


def _video() -> str:
    import bpy
    from pymediainfo import MediaInfo

    from ..engine.opencv import cv2

    if not bpy.app.ffmpeg.supported:
        raise LikenessError("This Blender was built without FFmpeg; use one from blender.org")
    if not cv2.videoio_registry.hasBackend(cv2.CAP_FFMPEG):
        raise LikenessError("This OpenCV was built without FFmpeg; install Likeness again")
    if not MediaInfo.can_parse():
        raise LikenessError(
            "MediaInfo does not load, so clips may have wrong colours; install Likeness again"
        )
    codecs = bpy.app.ffmpeg.avcodec_version_string.replace(" ", "").replace(",", ".")
    return f"libavcodec {codecs}, pymediainfo {metadata.version('pymediainfo')}"


def _data() -> str:
    def is_whole(path: Path) -> bool:
        with suppress(Exception), zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
        return False

    files = {*ASSETS.glob("*.npz"), *(path for bundle in BUNDLES.values() for path in bundle)}
    if damaged := sorted(path.name for path in files if not is_whole(path)):
        raise LikenessError(f"Missing or damaged: {', '.join(damaged)}; install Likeness again")
    return f"{len(files)} files, all whole"


def _model() -> str:
    """The one for new heads. A file of the user's is not named, as it may bear a client's name."""
    path = preferred_path("model")
    if path is None or is_built_in(path.name):
        return path.name if path else NEWEST
    if not path.exists():
        raise LikenessError(
            "The model in the add-on's preferences does not exist; choose it again, or clear it"
        )
    return "your own"


def _cache() -> str:
    from ..engine.files.storage import staged

    with staged(cache_folder() / "trial"):  # makes a scratch folder there, and leaves nothing
        return "writable"


def _worker() -> str:
    from ..scene.base.worker import Worker

    with Worker(_process_number) as worker:
        if finish(worker.follow(print)) == os.getpid():
            raise LikenessError(
                "No second process starts, so Blender waits while a head is made; "
                "allow Blender's Python in your security software"
            )
    return "starts and answers"


def _process_number(_: object) -> Job[int]:
    yield Progress(0, "Answering")
    return os.getpid()


def _reader() -> str:
    import numpy as np

    from ..engine.landmarks.reader import VIEW_PIXELS, Part, read_view

    blank = read_view(np.full((VIEW_PIXELS, VIEW_PIXELS, 3), 128, np.uint8))
    if blank.chances[0, 0].argmax() != Part.BACKGROUND:
        raise LikenessError("It runs, but misreads a blank picture; install Likeness again")
    return "runs"


def _detector() -> str:
    """Load every network, and look for the face in a render of the average head."""
    from PIL import Image

    from ..engine.appearance.shading import render
    from ..engine.geometry.camera import orbit_camera
    from ..engine.landmarks.detector import detect_faces
    from ..engine.landmarks.networks import INPUT_SIZES, Detector
    from ..engine.models.files import built_in_model
    from ..engine.photos import Photo

    detector, model = Detector(preferred_path("networks")), built_in_model()
    for name in INPUT_SIZES:
        detector.network(name)
    pixels = render(model, model.mean, orbit_camera(_PORTRAIT_PIXELS), (_PORTRAIT_PIXELS,) * 2)
    if not detect_faces(Photo("test", Image.fromarray(pixels)), detector):
        raise LikenessError("It runs, but misses the test face; install Likeness again")
    whose = "networks of your own" if detector.folder else "bundled networks"
    return f"finds the test face, with {len(INPUT_SIZES)} {whose}"
