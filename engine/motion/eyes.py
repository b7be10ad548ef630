"""Eyes in a video, judged against the actor's own: blinks that close, and two eyes that look one way."""

import numpy as np

from ..landmarks.detection import Detection
from ..landmarks.face_mesh import LEFT_LIDS, RIGHT_LIDS

_MOST_AT_REST = 0.3  # of a blink; the detector reads this much in some people's open eyes
_SHUT = 0.8  # and as little as this in shut ones
_OPENINGS = (0.45, 0.72)  # of the actor's usual one: shut, and narrowed by no more than a smile
_WINK = 0.4  # eyes that differ by less than this blink together
_IRIS_HIDDEN = 0.45  # of a blink
_GAZES = (
    (("eyeLookOutLeft", "eyeLookInRight"), ("eyeLookInLeft", "eyeLookOutRight")),
    (("eyeLookUpLeft", "eyeLookUpRight"), ("eyeLookDownLeft", "eyeLookDownRight")),
)


def lid_openings(detection: Detection) -> np.ndarray:
    """(2,) the gap between the right lids and the left, over the distance between the outer eye corners."""
    lids = detection.points[[RIGHT_LIDS, LEFT_LIDS]]
    return np.linalg.norm(lids[:, 12, :2] - lids[:, 4, :2], axis=1) / np.linalg.norm(lids[0, 0] - lids[1, 0])


def natural_eyes(names: tuple[str, ...], expressions: np.ndarray, openings: np.ndarray) -> np.ndarray:
    """`expressions` (frames, names), with blinks scaled to run from 0 to 1 and one gaze for both eyes.

    `openings` is (frames, 2), from `lid_openings`.
    """
    expressions, shut = expressions.copy(), np.zeros(len(expressions), bool)
    if {"eyeBlinkRight", "eyeBlinkLeft"} <= set(names):
        keys = [names.index("eyeBlinkRight"), names.index("eyeBlinkLeft")]
        rest = np.minimum(np.quantile(expressions[:, keys], 0.4, 0), _MOST_AT_REST)
        narrowed = np.interp(openings / np.maximum(np.quantile(openings, 0.7, 0), 1e-6), _OPENINGS, (1, 0))
        blinks = np.clip(np.maximum((expressions[:, keys] - rest) / (_SHUT - rest), narrowed), 0, 1)
        together = np.clip(3 * (1 - np.ptp(blinks, axis=1, keepdims=True) / (1.5 * _WINK)), 0, 1)
        expressions[:, keys] = blinks + together * (blinks.mean(1, keepdims=True) - blinks)
        shut = blinks.max(1) > _IRIS_HIDDEN
    for ways in _GAZES:
        if set(ways[0] + ways[1]) <= set(names):
            one, other = ([names.index(name) for name in way] for way in ways)
            turn = (expressions[:, one] - expressions[:, other]).mean(1)
            if not shut.all():  # behind a lid the iris cannot be seen
                turn = np.interp(np.arange(len(turn)), np.flatnonzero(~shut), turn[~shut])
            expressions[:, one], expressions[:, other] = (
                np.maximum(turn, 0)[:, None],
                np.maximum(-turn, 0)[:, None],
            )
    return expressions
