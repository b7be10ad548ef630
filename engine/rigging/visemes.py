"""The 15 visemes of Oculus Lipsync, mixed from a head's own expression keys and fitted to its lips."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..editing.expressions import mix_values
from ..errors import LikenessError
from ..geometry.fades import smoothstep
from ..models.morphable import MorphableModel, combine

_MOUTH_WIDTH_MM = 49.0  # of the face that the sizes below are for
_LIPS = ("lip_upper_inner", "lip_lower_inner", "mouth_corner_left", "mouth_corner_right")
_PARTING = {"mouthUpperUp": 0.5, "mouthLowerDown": 1.0}
_CLOSING = {"mouthClose": 1.0}
_RAISING = {"mouthShrugLower": 0.5, "mouthClose": 0.5}
_MOST_CORRECTION = 0.5
_BITE_MM = 0.3  # by which the upper teeth press into the lower lip
_TIP_MM = 28.0  # the length of the tongue that bends


class Viseme(NamedTuple):
    mix: dict[str, float]  # a name without a side stands for both
    opening: float | None = None  # mm between the middles of the lips
    bites: bool = False  # the lower lip meets the upper teeth
    tongue: tuple[float, float] | None = None  # its tip, in mm above and before the edge of the upper teeth


_SHAPES = {
    "sil": Viseme({}),
    "PP": Viseme({"mouthPress": 0.6, "mouthRollUpper": 0.2, "mouthRollLower": 0.2, "cheekPuff": 0.08}, -1.0),
    "FF": Viseme(
        {"jawOpen": 0.1, "mouthRollLower": 0.6, "mouthUpperUp": 0.4, "mouthDimple": 0.15}, bites=True
    ),
    "TH": Viseme({"jawOpen": 0.24, "mouthUpperUp": 0.25}, 9.0, tongue=(-1.8, 4.0)),
    "DD": Viseme({"jawOpen": 0.17, "mouthUpperUp": 0.25, "mouthStretch": 0.1}, 8.0, tongue=(1.0, -7.0)),
    "kk": Viseme({"jawOpen": 0.22, "mouthUpperUp": 0.2, "mouthStretch": 0.2}, 9.5),
    "CH": Viseme({"jawOpen": 0.06, "mouthFunnel": 0.6, "mouthUpperUp": 0.3, "mouthPucker": 0.15}, 10.0),
    "SS": Viseme({"jawOpen": 0.03, "mouthSmile": 0.15, "mouthStretch": 0.25, "mouthUpperUp": 0.3}, 6.5),
    "nn": Viseme({"jawOpen": 0.15, "mouthUpperUp": 0.1}, 6.0, tongue=(1.5, -6.5)),
    "RR": Viseme({"jawOpen": 0.1, "mouthFunnel": 0.35, "mouthPucker": 0.45}, 6.0),
    "aa": Viseme({"jawOpen": 0.52, "mouthUpperUp": 0.15, "mouthStretch": 0.1}, 18.0),
    "E": Viseme({"jawOpen": 0.28, "mouthSmile": 0.2, "mouthStretch": 0.3, "mouthUpperUp": 0.25}, 12.0),
    "I": Viseme({"jawOpen": 0.14, "mouthSmile": 0.35, "mouthStretch": 0.25, "mouthUpperUp": 0.2}, 8.5),
    "O": Viseme({"jawOpen": 0.36, "mouthFunnel": 0.45, "mouthPucker": 0.65}, 13.0),
    "U": Viseme({"jawOpen": 0.14, "mouthFunnel": 0.35, "mouthPucker": 1.0}, 5.0),
}
VISEMES = {f"viseme_{sound}": shape for sound, shape in _SHAPES.items()}
_VOWELS = {"I": "ih", "O": "oh", "U": "ou"}
VRCHAT_NAMES = {f"viseme_{sound}": f"vrc.v_{_VOWELS.get(sound, sound.lower())}" for sound in _SHAPES}


def check_speaks(model: MorphableModel) -> None:
    if not ({"jawOpen", "mouthFunnel", "mouthPucker"} <= set(model.expression_names)):
        raise LikenessError(
            f"The model {model.name} has no mouth keys to mix visemes from; use a built-in one"
        )
    model.landmark_points(*_LIPS)


def fitted_visemes(model: MorphableModel, vertices: np.ndarray, keys: np.ndarray) -> dict[str, np.ndarray]:
    """Each viseme's offsets (vertices, 3) in mm, for the resting face `vertices` and its own `keys`."""
    lips = model.landmark_points(*_LIPS)
    scale = float(np.linalg.norm(np.subtract(*lips.on(vertices)[2:]))) / _MOUTH_WIDTH_MM
    edge = incisor_edge(model, vertices)

    def mixed(mix: Mapping[str, float]) -> np.ndarray:
        return combine(np.array(list(mix_values(model, mix).values())), keys)

    def corrected(
        offsets: np.ndarray, lever: Mapping[str, float], row: np.ndarray, wanted: float
    ) -> np.ndarray:
        """Add as much of a mix as brings `row` times the lips' heights to `wanted`."""
        moves = mixed(lever)
        gain, miss = row @ lips.on(moves)[:2, 1], wanted - row @ lips.on(vertices + offsets)[:2, 1]
        return offsets + moves * np.clip(miss * gain / (gain**2 + 1e-6), 0, _MOST_CORRECTION)

    fitted, gap, lower = {}, np.array([1, -1]), np.array([0, 1])
    for name, viseme in VISEMES.items():
        offsets = mixed(viseme.mix)
        for opens in (True, False):  # one of the two has nothing to do
            if viseme.opening is not None and not (opens and viseme.opening < 0):
                offsets = corrected(offsets, _PARTING if opens else _CLOSING, gap, viseme.opening * scale)
            elif viseme.bites and edge is not None:
                offsets = corrected(offsets, {"jawOpen": 1} if opens else _RAISING, lower, edge[1] + _BITE_MM)
        if viseme.tongue and edge is not None:
            offsets += _reach(model, vertices + offsets, edge + np.r_[0, viseme.tongue])
        fitted[name] = offsets
    return fitted


def incisor_edge(model: MorphableModel, vertices: np.ndarray) -> np.ndarray | None:
    """(3,) mm: the middle of the upper front teeth's edge, if the model has teeth."""
    opening = model.expressions[model.expression_names.index("jawOpen")]
    upper = np.flatnonzero(model.part_mask("teeth") & (np.linalg.norm(opening, axis=1) < 1))
    if not len(upper):
        return None
    front = upper[model.mean[upper, 2] > model.mean[upper, 2].max() - 4]
    return vertices[front[model.mean[front, 1] < model.mean[front, 1].min() + 0.7]].mean(0)


def _reach(model: MorphableModel, posed: np.ndarray, target: np.ndarray) -> np.ndarray:
    """(vertices, 3) mm that bend the tongue, if there is one, until its tip is at `target`."""
    tongue = model.part_mask("tongue")
    if not tongue.any():
        return np.zeros_like(posed)
    behind = model.mean[tongue, 2].max() - model.mean[:, 2]
    tip = posed[tongue & (behind < 1.5)].mean(0)
    return np.outer(tongue * smoothstep(1 - behind / _TIP_MM), target - tip)
