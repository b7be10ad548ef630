"""Screenshots of the tutorials, which it follows in the real application."""

import shutil
from importlib import import_module
from pathlib import Path
from typing import Any

from PIL import Image

from ..downloads import ROOT, sample_photo

_VIEWPORT = (0, 54, 1584, 976)  # on the screen of `support.application`
_WIDTH = 1200


def open_application() -> Any:
    """Its folder stays, as installing takes longer than bringing it up to date."""
    application = import_module("support.application").Application(ROOT / "out" / "application")
    application.refresh()
    shutil.copy(sample_photo(), application.folder)
    return application


def visit(application: Any, names: tuple[str, ...], folder: Path) -> None:
    """Run those functions of `visits.py` in one window, and put their screenshots into `folder`."""
    shutil.rmtree(shots := application.folder / "shots", ignore_errors=True)
    shots.mkdir()
    script = Path(__file__).with_name("visits.py").read_text(encoding="utf-8")
    calls = "".join(f"    yield from {name}(ui, api)\n" for name in names)
    try:
        application.run(f"{script}\n\ndef steps():\n{calls}", timeout=900)
    finally:  # the last picture tells where it went wrong
        for shot in shots.iterdir():
            picture = Image.open(shot).convert("RGB").crop(_VIEWPORT)
            picture.thumbnail((_WIDTH, _WIDTH), Image.Resampling.LANCZOS)
            picture.save(folder / f"{shot.stem}.jpg", quality=78)


def draw(folder: Path) -> None:
    visit(open_application(), ("first_head", "correcting", "posing"), folder)
