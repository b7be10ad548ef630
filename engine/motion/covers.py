"""Frames in which part of the face is hidden: what they would have shown comes from the frames around."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation, maximum_filter1d, minimum_filter1d
from scipy.spatial.transform import Rotation

from ..fitting.unseen import unseen_keys
from ..geometry.fades import smoothstep
from ..landmarks.visibility import PARTS
from .clear_views import WATCHED_PARTS
from .following import MOST_SKIPPED, Measurement
from .smoothing import Sample, bridged, continuous_quaternions, spans

_MARGIN_SECONDS = 0.1  # a hand drags the detector a little before it is seen as a cover, and after
_APPROACH_SECONDS = 0.7  # the longest that a cover is taken to need to arrive, or to leave
_USUAL_SHARE = 0.9  # of a part's median correlation with the clear views
_FLICKER_SECONDS = 0.3  # a part that shows for less than this between two covers is not trusted
# The most that a cover drags the fitted head. Twice as far from the bridge, the head has really moved.
_DRAG_DEGREES, _DRAG_ACROSS_MM, _DRAG_DEPTH_SHARE = 8.0, 6.0, 0.06
_SETTLING_FRAMES = 2  # the keys start from zero, and a bridge must not start from these frames' values
_STURDY_KEYS = ("jawOpen", "eyeBlinkLeft", "eyeBlinkRight")  # a cover elsewhere drags the others to 1
_DRAG_OF_KEY = 0.2  # and these by no more than this
_PASSING_SECONDS = 3.0  # under a longer cover, a rough performance is better than none


class Bridged(NamedTuple):
    """For the frames in which the actor was found."""

    samples: list[Sample]
    lid_openings: np.ndarray  # (frames, 2)
    covered: np.ndarray  # (frames,) bool


def bridge_covers(
    names: Sequence[str], measurements: Sequence[Measurement], pivot: np.ndarray, fps: float
) -> Bridged:
    """Replace what hidden parts gave by a straight line in time. A key that is never seen rests at zero.

    `names` are the expression keys', and `pivot` (3,) is the point of the head, in mm, that it turns about.
    """
    samples = [measurement.sample for measurement in measurements]
    openings = np.array([measurement.lid_openings for measurement in measurements])
    hidden = {part: np.array([part in one.unseen_parts for one in measurements]) for part in PARTS}
    correlations = np.array([measurement.correlations for measurement in measurements])
    for part, values in zip(WATCHED_PARTS, correlations.T, strict=True):
        hidden[part] = _with_approach(hidden[part], values, fps)
    hidden = {part: _widened(frames, fps) for part, frames in hidden.items()}
    covered = np.any(list(hidden.values()), 0)
    if not covered.any():
        return Bridged(samples, openings, covered)

    expressions, rotations, translations = map(np.array, zip(*samples, strict=True))
    expressions[:_SETTLING_FRAMES] = expressions[min(_SETTLING_FRAMES, len(samples) - 1)]
    unread = np.any([frames[:, None] & unseen_keys(names, [part]) for part, frames in hidden.items()], 0)
    expressions = _bridged_columns(expressions, unread, 0.0)
    openings = _bridged_columns(openings, np.column_stack([hidden["right eye"], hidden["left eye"]]), 1.0)
    if not covered.all():
        expressions = _held_keys(names, expressions, covered, fps)
        rotations, places = _held_poses(rotations, rotations @ pivot + translations, covered)
        translations = places - rotations @ pivot
    return Bridged(list(map(Sample, expressions, rotations, translations)), openings, covered)


def _with_approach(hidden: np.ndarray, correlations: np.ndarray, fps: float) -> np.ndarray:
    """Add the frames around a cover in which the part already, or still, looks unlike its usual self."""
    if hidden.all():
        return hidden
    unusual = correlations < _USUAL_SHARE * np.median(correlations[~hidden])
    return binary_dilation(hidden, iterations=max(round(_APPROACH_SECONDS * fps), 1), mask=unusual)


def _widened(hidden: np.ndarray, fps: float) -> np.ndarray:
    margin, flicker = max(round(_MARGIN_SECONDS * fps), MOST_SKIPPED), int(_FLICKER_SECONDS * fps / 2)
    grown = maximum_filter1d(np.pad(hidden, flicker), 2 * (margin + flicker) + 1, mode="constant")
    return minimum_filter1d(grown, 2 * flicker + 1, mode="nearest")[flicker : flicker + len(hidden)]


def _bridged_columns(values: np.ndarray, unread: np.ndarray, never_read: float) -> np.ndarray:
    result = np.full(values.shape, never_read)
    for column, read in enumerate(~unread.T):
        if read.any():
            result[:, [column]] = bridged(values[read, column, None], read)
    return result


def _held_keys(names: Sequence[str], expressions: np.ndarray, covered: np.ndarray, fps: float) -> np.ndarray:
    """A passing cover also drags the parts that show. Of those, only clear moves of jaw and lids stay."""
    offsets = expressions - bridged(expressions[~covered], ~covered)
    kept = smoothstep(np.abs(offsets) / _DRAG_OF_KEY - 1) * [name in _STURDY_KEYS for name in names]
    for first, last in spans(covered):
        if last - first > _PASSING_SECONDS * fps:
            kept[first - 1 : last] = 1
    return expressions - (1 - kept) * offsets


def _held_poses(
    rotations: np.ndarray, places: np.ndarray, covered: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Bridge each covered stretch, unless the head moves further in it than a cover could have dragged it."""
    turns = continuous_quaternions(rotations)
    depths = np.abs(places[:, 2:])
    directions = places / depths
    for values, drag in (
        (turns, np.radians(_DRAG_DEGREES) / 2),
        (directions, _DRAG_ACROSS_MM / np.median(depths)),
        (depths, _DRAG_DEPTH_SHARE * np.median(depths)),
    ):
        offsets = values - bridged(values[~covered], ~covered)
        for first, last in spans(covered):
            stretch = slice(first - 1, last)
            moved = smoothstep(np.quantile(np.linalg.norm(offsets[stretch], axis=1), 0.8) / drag - 1)
            values[stretch] -= (1 - moved) * offsets[stretch]
    return Rotation.from_quat(turns).as_matrix(), directions * depths
