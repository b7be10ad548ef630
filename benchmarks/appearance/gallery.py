"""Sheets of ordinary photos that nothing learned from beside their heads, and how well those are known."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageOps

from ... import api
from ...scene.exporting.blend import clear_scene
from ..shared_data import DATA, ROOT
from .recogniser import distance
from .studio import portrait

_SIZE, _YAW, _ACROSS, _PER_SHEET = 256, -50, 2, 12
_BLUE, _OTHER = DATA / "portraits" / "blue", DATA / "portraits" / "other"


class Entry(NamedTuple):
    strip: Image.Image  # the photo, and its head from the front and turned
    distances: tuple[float, float]  # to the same person's other photo, from the head and from the photo


def held_out_photos() -> list[Path]:
    """Return 48 photos, of which the first 24 have a partner from another day."""
    others = sorted(path for path in _OTHER.glob("*.jpg") if (_BLUE / path.name).exists())
    blue = [_BLUE / path.name for path in others if int(path.stem) % 4 == 0]
    others = [path for path in others if int(path.stem) % 4][::2][: 24 - len(blue)]
    return [
        *blue,
        *others,
        *sorted(path for path in DATA.glob("everyday/*.jpg") if int(path.stem) % 4 == 0)[:24],
    ]


def entry(path: Path) -> Entry:
    """Make a photo's head, as `likeness fit --full` does."""
    clear_scene()
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always", api.LikenessWarning)
        head = api.fit(path, texture=True, hair=True)
    photo, front = Image.open(path).convert("RGB"), portrait(head, 0, _SIZE)
    views = [ImageOps.fit(photo, front.size, centering=(0.5, 0)), front, portrait(head, _YAW, _SIZE)]
    strip = Image.fromarray(np.hstack([np.asarray(view) for view in views]))
    notes = [f"{path.parent.name}/{path.stem}", *(str(one.message) for one in told)]
    ImageDraw.Draw(strip).text((_SIZE + 4, 2), "\n".join(notes), "#a00")
    if path.parent not in (_BLUE, _OTHER):
        return Entry(strip, (np.nan, np.nan))
    partner = Image.open((_OTHER if path.parent == _BLUE else _BLUE) / path.name).convert("RGB")
    return Entry(strip, (distance(front, partner), distance(photo, partner)))


def sheets(strips: Sequence[Image.Image]) -> Iterator[Image.Image]:
    width, height = strips[0].size
    for first in range(0, len(strips), _PER_SHEET):
        own = strips[first : first + _PER_SHEET]
        sheet = Image.new("RGB", (_ACROSS * width, -(-len(own) // _ACROSS) * height), "white")
        for number, strip in enumerate(own):
            sheet.paste(strip, (number % _ACROSS * width, number // _ACROSS * height))
        yield sheet


def main() -> None:
    entries = [entry(path) for path in held_out_photos()]
    (folder := ROOT / "out").mkdir(exist_ok=True)
    for number, sheet in enumerate(sheets([one.strip for one in entries]), 1):
        sheet.save(folder / f"gallery-{number}.jpg", quality=90)
    head, photo = np.nanmean([one.distances for one in entries], 0)
    print(f"The sheets are in {folder}")
    print(
        f"Recogniser's distance to another day's photo: {head:.2f} from the head, {photo:.2f} from its photo"
    )
