"""The full profiles in a clip of a head turning. The detector loses the face on the way to one."""

from collections.abc import Callable, Sequence

import numpy as np

from ..errors import LikenessError
from ..fitting.photo_fit import fit_photos
from ..fitting.profile_fit import fit_profile
from ..fitting.views import FitOptions, View, view_of
from ..fitting.whole_head import fit_whole_head, turn_by_ear
from ..landmarks.networks import Detector
from ..models.files import built_in_model
from ..photos import Photo
from ..progress import Job, Progress

_LEAVING_DEGREES = 30.0  # a face that is lost when turned less was not lost by turning
_TRIED = 5  # frames on each side
_PROFILE_DEGREES, _MOST_OFF_DEGREES, _NEAR_ENOUGH_DEGREES = 88.0, 12.0, 4.0


def frames_beyond(turns: dict[int, float | None], side: int) -> list[int]:
    """A few frames in which the face had turned out of sight towards the picture's `side`, −1 or 1.

    `turns` has the degrees for each frame looked at, or None. The farthest from a seen face come first.
    """
    frames = np.array(list(turns))
    seen = np.array([frame for frame, turn in turns.items() if turn is not None])
    gaps = np.abs(frames[:, None] - seen)
    left_by = np.array([turns[frame] for frame in seen[gaps.argmin(1)].tolist()])
    beyond = np.flatnonzero((gaps.min(1) > 0) & (side * left_by > _LEAVING_DEGREES))
    beyond = beyond[np.argsort(-gaps.min(1)[beyond], kind="stable")]
    return frames[beyond[:: max(len(beyond) // _TRIED, 1)][:_TRIED]].tolist()


def profile_stills(
    stills: Sequence[View],
    turns: dict[int, float | None],
    read: Callable[[int], Photo],
    detector: Detector,
) -> Job[list[View]]:
    """For each side, the frame that is nearest to a right angle, if any is near. `stills` give the head."""
    sides = {side: frames for side in (-1, 1) if (frames := frames_beyond(turns, side))}
    if not sides:
        return []
    model, options, found = built_in_model(), FitOptions(), []
    face = fit_whole_head(model, stills, fit_photos(model, stills, options)).face
    for side, frames in sides.items():
        best, least = None, _MOST_OFF_DEGREES
        for frame in frames:
            yield Progress((side + 1) / 4, "Looking for a profile")
            view = view_of(read(frame), detector)
            assert view.reading
            try:
                camera = fit_profile(model, view, options, face.identity).state.camera
            except LikenessError:
                continue
            turn = turn_by_ear(model, face, view.reading, camera)
            # A face that turns to the picture's right is seen from its own right.
            if turn is not None and (off := abs(-side * turn - _PROFILE_DEGREES)) < least:
                best, least = view, off
            if least < _NEAR_ENOUGH_DEGREES:
                break
        found += [best] if best else []
    return found
