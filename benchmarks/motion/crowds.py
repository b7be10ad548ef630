"""Tracking one person among others, and behind a hand, in clips pasted together from photos."""

from typing import NamedTuple

import numpy as np
from PIL import Image, ImageChops, ImageDraw
from scipy.spatial.transform import Rotation

from ...engine.fitting.first_pose import head_pivot
from ...engine.landmarks.detector import detect_faces
from ...engine.landmarks.face_mesh import window_around
from ...engine.models.files import built_in_model
from ...engine.models.morphable import MorphableModel
from ...engine.motion.video import VideoTrack, track_clip
from ...engine.photos import Photo, read_photo
from ...engine.progress import finish
from ...tools.synthetic.films import clip_of
from ..shared_data import DATA, london_ids

FRAMES, SIZE = 32, (640, 240)
HAND_HEIGHTS = {"mouth": 175, "eyes": 95}  # pixels from the top of a `cut_out`
_ACTOR_PIXELS, _BYSTANDER_PIXELS = 220, 200


class Staging(NamedTuple):
    """For each frame, how far across the picture each face is, in pixels; NaN where it is away."""

    actor: np.ndarray
    bystander: np.ndarray  # passes in front


def _path(*stops: tuple[int, float]) -> np.ndarray:
    """From each (frame, place) on, until the next."""
    starts, places = zip(*stops, strict=True)
    return np.array(places)[np.searchsorted(starts, np.arange(FRAMES), "right") - 1]


STAGINGS = {
    "hidden": Staging(_path((0, 120), (10, np.nan), (20, 120)), _path((0, 500))),
    "back elsewhere": Staging(_path((0, 120), (10, np.nan), (21, 520)), _path((0, 320))),
    "replaced": Staging(
        _path((0, 200), (11, np.nan), (21, 200)), _path((0, np.nan), (11, 200), (21, np.nan))
    ),
    "crossing": Staging(np.linspace(200, 440, FRAMES), np.linspace(440, 200, FRAMES)),
}


def cut_out(photo: Photo) -> Image.Image:
    """The head in an oval, with the face in the middle."""
    window = window_around(detect_faces(photo)[0].points)
    head = window._replace(side=1.15 * window.side, angle=0).cut(photo.image, 256)
    oval = Image.new("L", head.size)
    ImageDraw.Draw(oval).ellipse((40, 0, 216, 256), 255)
    head.putalpha(oval)
    return head


def staged(staging: Staging, actor: Image.Image, bystander: Image.Image) -> list[Image.Image]:
    heads = actor.resize((_ACTOR_PIXELS,) * 2), bystander.resize((_BYSTANDER_PIXELS,) * 2)
    frames = [Image.new("RGB", SIZE, "silver") for _ in range(FRAMES)]
    for head, places in zip(heads, staging, strict=True):
        for frame, place in zip(frames, places, strict=True):
            if np.isfinite(place):
                frame.paste(head, (round(place - head.width / 2), (SIZE[1] - head.height) // 2), head)
    return frames


def drawn_hand(head: Image.Image, random: np.random.Generator) -> Image.Image:
    """Four fingers, pointing right, that wear the skin of this head's forehead."""
    skin = head.convert("RGB").crop((108, 66, 148, 80)).resize((150, 72), Image.Resampling.BICUBIC)
    shading = Image.new("L", skin.size)
    for top in range(0, 72, 18):
        finger = (0, top, random.integers(125, 150), top + 18)
        ImageDraw.Draw(shading).rounded_rectangle(finger, 9, int(random.integers(215, 255)), 170)
    hand = ImageChops.multiply(skin, shading.convert("RGB"))
    hand.putalpha(shading.point(lambda level: 255 if level else 0))
    return hand


def behind_hand(head: Image.Image, hand: Image.Image, height: int, sway: float = 0) -> list[Image.Image]:
    """The hand comes to the middle of the face, `height` pixels from the top, and goes. The head may sway."""
    frames = []
    for phase in np.linspace(0, np.pi, FRAMES):
        frame = Image.new("RGB", (320, 256), "silver")
        frame.paste(head, (32 + round(sway * np.sin(2 * phase)), 0), head)
        frame.paste(hand, (round(230 * np.sin(phase) ** 2) - 140, height - hand.height // 2), hand)
        frames.append(frame)
    return frames


def places_of(model: MorphableModel, track: VideoTrack) -> np.ndarray:
    """How far across the picture the tracked head is, in pixels."""
    x, _, z = (track.motion.rotations @ head_pivot(model) + track.motion.translations).T
    return SIZE[0] / 2 - track.focal * x / z


def main() -> None:
    model = built_in_model()
    heads = [cut_out(read_photo(DATA / "london" / name / "front.jpg")) for name in london_ids()[::4]]
    bystanders(model, heads)
    hands(model, heads[::2])


def hands(model: MorphableModel, heads: list[Image.Image]) -> None:
    for name, height in HAND_HEIGHTS.items():
        random, ranges, turns, told = np.random.default_rng(0), [], [], 0
        for head in heads:
            track = finish(track_clip(model, clip_of(behind_hand(head, drawn_hand(head, random), height))))
            ranges.append(np.ptp(track.motion.expressions, axis=0).max())
            rotations = Rotation.from_matrix(track.motion.rotations)
            turns.append(np.degrees((rotations * rotations[0].inv()).magnitude().max()))
            told += bool(track.covered.any() or track.motion.gaps)
        print(
            f"A hand over the {name}: told in {told} of {len(heads)} clips; "
            f"a key ranges {np.median(ranges):.2f} (median; at most {max(ranges):.2f}); "
            f"the head turns {np.median(turns):.1f}° (at most {max(turns):.1f}°)"
        )


def bystanders(model: MorphableModel, heads: list[Image.Image]) -> None:
    for name, staging in STAGINGS.items():
        clear = np.isfinite(staging.actor) & ~(np.abs(staging.actor - staging.bystander) < 130)
        strayed, found, key_ranges = [], [], []
        for actor, bystander in zip(heads[::2], heads[1::2], strict=False):
            track = finish(track_clip(model, clip_of(staged(staging, actor, bystander))))
            on_actor = np.abs(places_of(model, track) - staging.actor) < 25
            strayed.append((track.motion.tracked & ~on_actor).any())
            found.append((track.motion.tracked & on_actor)[clear].mean())
            key_ranges.append(np.ptp(track.motion.expressions, axis=0).max())
        print(
            f"{name}: {sum(strayed)} of {len(strayed)} clips leave the actor, who is followed in "
            f"{np.mean(found):.0%} of the frames that show them; a key ranges up to {max(key_ranges):.2f}"
        )


if __name__ == "__main__":
    main()
