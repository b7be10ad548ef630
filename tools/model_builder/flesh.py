"""Built-in-2's expression keys: sculpted from handles, folded beside the nose, and kept off the teeth."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...engine.geometry.fades import ramp, smoothstep
from ...engine.geometry.mesh import vertex_normals
from ...engine.geometry.transforms import unit
from ...engine.landmarks.names import LOWER_LIP_INNER, UPPER_LIP_INNER
from ...engine.models.morphable import MorphableModel
from .clearance import Clearance
from .muscles import SCULPTS, Sculpt

_REACH_MM = 48.0  # of a handle
_LIPS_APART_MM = 26.0  # how far apart the two lips count, for keys that part them
_SIDES_BLEND_MM = 34.0  # a key of one side fades out over this width across the midline
_DEPTH_FADE_MM = (15.0, 60.0)  # z: nothing moves behind the first, and all in front of the second
# The fold from the nose wing round the mouth: (x, y), and the share of its full depth.
_FOLD = np.array(
    [
        (15.5, 6.0, 0.0),
        (18.8, 0.5, 0.45),
        (22.0, -5.0, 0.85),
        (26.8, -11.5, 1.0),
        (31.5, -19.0, 1.0),
        (34.5, -27.5, 0.9),
        (35.8, -37.0, 0.65),
        (34.8, -46.0, 0.3),
        (31.0, -56.0, 0.0),
    ]
)
# Its section, for a depth of 1: the crease lies below the old surface, and the cheek rises from it.
_CREASE_DEPTH, _CHEEK_RISE = 0.6, 1.45
_CHEEK_SLOPE_MM, _CHEEK_WIDTH_MM, _LIP_SLOPE_MM = 3.2, 17.0, 4.0
# Drawing both sides in gives the fold more of the mesh's loops, and so a sharper crease.
_CHEEK_SLIDE, _LIP_SLIDE, _SLIDE_PEAK_MM = 0.42, 0.1, 4.0
_LINING_LAG, _LINING_LAG_MM = 0.9, 5.0  # its share, and how far from the lips it is complete
_LAUGHING_JAW = 0.25  # of jawOpen: where a smiling lower lip passes the edge of the upper teeth
_TONGUE_OUT_JAW = 0.35  # of jawOpen: room for the tongue between the teeth
_TONGUE_OUT_MM = 30.0


def with_reworked_keys(model: MorphableModel) -> MorphableModel:
    """The model with the keys of `muscles.SCULPTS` replaced, and no lip or cheek inside a tooth."""
    keys = dict(zip(model.expression_names, model.expressions.copy(), strict=True))
    shut = keys["jawOpen"] + keys["mouthClose"]
    left = ramp(model.mean[:, :1], _SIDES_BLEND_MM)
    # For each muscle, its keys and their shares of its move.
    muscles = {
        stem: {stem: np.ones_like(left)} if stem in keys else {f"{stem}Left": left, f"{stem}Right": 1 - left}
        for stem in SCULPTS
    }
    for stem, sculpt in SCULPTS.items():
        field = _sculpted(model, sculpt)
        for name, share in muscles[stem].items():
            keys[name] = sculpt.kept * keys[name] + share * field
    keys["tongueOut"] = _tongue_out(model, keys["jawOpen"])

    teeth = Clearance(model)
    for shares in muscles.values():  # both sides together press the middle further than either alone
        push = teeth.push(np.sum([keys[name] for name in shares], 0))
        for name, share in shares.items():
            keys[name] += share * push
    for name in keys.keys() - {"mouthClose"}:
        keys[name] += teeth.push(keys[name])
    smiles = muscles["mouthSmile"]
    push = teeth.push(_LAUGHING_JAW * keys["jawOpen"] + sum(keys[name] for name in smiles))
    for name, share in smiles.items():
        keys[name] += share * push
    keys["jawOpen"] += teeth.push(keys["jawOpen"] + sum(keys[name] for name in smiles))
    keys["mouthClose"] = shut + teeth.push(shut) - keys["jawOpen"]
    return replace(model, expressions=np.array(list(keys.values())))


def _sculpted(model: MorphableModel, sculpt: Sculpt) -> np.ndarray:
    """(vertices, 3): both sides' move, interpolated between the handles with Wendland's C2 kernel."""
    soft = model.part_mask("skin", "mouth")
    places = np.column_stack([model.mean[:, :2], sculpt.parts_lips * _LIPS_APART_MM * _on_jaw(model)])
    facing = vertex_normals(model.mean, model.part_triangles("skin"))[:, 2]
    front = np.flatnonzero((facing > 0.1) & (model.mean[:, 2] > 30))
    handles = np.array(
        [
            model.landmark_points(at).on(places)[0]
            if isinstance(at, str)
            else (*at, places[front[cdist([at], places[front, :2]).argmin()], 2])
            for at in sculpt.moves
        ]
    )
    moves = np.array(list(sculpt.moves.values()), float)
    sided = handles[:, 0] > 1
    handles[~sided, 0] = 0
    handles, moves = (np.vstack([half, half[sided] * (-1, 1, 1)]) for half in (handles, moves))

    def kernel(points: np.ndarray) -> np.ndarray:
        distances = np.minimum(cdist(points, handles) / _REACH_MM, 1)
        return (1 - distances) ** 4 * (4 * distances + 1)

    field = kernel(places) @ np.linalg.solve(kernel(handles) + 1e-3 * np.eye(len(handles)), moves)
    field *= smoothstep((model.mean[:, 2:] - _DEPTH_FADE_MM[0]) / np.diff(_DEPTH_FADE_MM))
    field += sculpt.fold * _fold(model) + sculpt.tuck * _tuck(model)
    field *= soft[:, None] * _clear_of_eyes(model)
    # A cheek thickens as it bunches, so its lining stays near the teeth and leaves no black gap beside them.
    lining, skin = model.part_mask("mouth"), model.part_mask("skin")
    from_lips = cKDTree(model.mean[lining & skin]).query(model.mean[lining])[0]
    field[lining, 0] *= 1 - _LINING_LAG * smoothstep(from_lips / _LINING_LAG_MM)
    return (field + field[model.twins] * (-1, 1, 1)) / 2


def _on_jaw(model: MorphableModel) -> np.ndarray:
    """(vertices,): 0 on the upper lip, 1 on the lower, and a half at the corners."""
    drop = -model.expressions[model.expression_names.index("jawOpen"), :, 1:2]
    corner, full = model.landmark_points("mouth_inner_corner_left", "lip_lower_inner").on(drop)[:, 0]
    return np.interp(drop[:, 0], [0.1 * full, corner, 0.8 * full], [0, 0.5, 1])


def _clear_of_eyes(model: MorphableModel) -> np.ndarray:
    """(vertices, 1): 0 on the upper lids and at the corners of the eyes, which bone and ligaments hold."""
    inner, outer, top = model.mean_landmarks("eye_inner_left", "eye_outer_left", "lid_upper_outer_left")
    x, y = np.abs(model.mean[:, 0]), model.mean[:, 1]
    middle, half = (inner + outer) / 2, (outer[0] - inner[0]) / 2
    above = y - np.interp(x, [inner[0], outer[0]], [inner[1], outer[1]])
    away = np.hypot(np.maximum(np.abs(x - middle[0]) - half, 0), np.maximum(y - top[1], 0))
    return np.maximum(smoothstep(-above / 4.5), smoothstep(away / 11))[:, None]


def _fold(model: MorphableModel) -> np.ndarray:
    """(vertices, 3): a nasolabial fold 1 mm deep. The cheek rolls over it, and the lip sinks under it."""
    line = np.linspace(_FOLD[:-1], _FOLD[1:], 40, endpoint=False, axis=1).reshape(-1, 3)
    outward = unit(np.gradient(line[:, :2], axis=0) @ np.array([[0, 1], [-1, 0]]))
    places = np.column_stack([np.abs(model.mean[:, 0]), model.mean[:, 1]])
    distances, nearest = cKDTree(line[:, :2]).query(places)
    cheek = ((places - line[nearest, :2]) * outward[nearest]).sum(1) > 0
    roll = _CHEEK_RISE * (1 - np.exp(-distances / _CHEEK_SLOPE_MM)) - _CREASE_DEPTH
    roll *= np.exp(-((distances / _CHEEK_WIDTH_MM) ** 2))
    height = np.where(cheek, roll, -_CREASE_DEPTH * np.exp(-distances / _LIP_SLOPE_MM))
    peaks = distances / _SLIDE_PEAK_MM
    gather = np.where(cheek, -_CHEEK_SLIDE, _LIP_SLIDE) * peaks * np.exp((1 - peaks**2) / 2)
    slide = np.column_stack([outward[nearest] * gather[:, None], np.zeros(len(places))])
    slide[:, 0] *= np.sign(model.mean[:, 0])
    ahead = unit(np.column_stack([model.mean[:, 0] / 90, np.zeros(len(places)), np.ones(len(places))]))
    wing = model.mean_landmarks("nose_wing_left")[0]
    off_nose = 1 - ramp(wing[0] + 1 - places[:, 0], 3) * ramp(places[:, 1] - wing[1] + 9, 6)
    strength = line[nearest, 2] * off_nose * (model.mean[:, 2] > 50) * model.part_mask("skin")
    return strength[:, None] * (height[:, None] * ahead + slide)


def _tuck(model: MorphableModel) -> np.ndarray:
    """(vertices, 3): undoes the overlap that seals the resting lips, so that they part at once."""
    line = (model.mean_landmarks(*UPPER_LIP_INNER) + model.mean_landmarks(*LOWER_LIP_INNER)) / 2
    x, y, z = model.mean.T
    past = np.interp(x, line[:, 0], line[:, 1]) - y
    side = 1 - 2 * _on_jaw(model)
    near = ramp(line[-1, 0] - 3 - np.abs(x), 6) * ramp(z - np.interp(x, line[:, 0], line[:, 2]) + 9, 4)
    return np.outer(np.clip(past * np.sign(side), 0, 2) * side * near, (0, 1, 0))


def _tongue_out(model: MorphableModel, jaw_open: np.ndarray) -> np.ndarray:
    """The jaw opens a little, and the tongue slides out over the lower teeth and lip."""
    key, tongue = _TONGUE_OUT_JAW * jaw_open, model.part_mask("tongue")
    x, y, z = model.mean[tongue].T
    behind_tip = z.max() - z
    # The height of the middle of the tongue along its length, which is laid on a new path.
    weights = np.exp(-(((behind_tip[:, None] - behind_tip) / 5) ** 2))
    middle = weights @ y / weights.sum(1)
    lips = model.landmark_points("lip_upper_inner", "lip_lower_inner").on(model.mean + key).mean(0)
    ahead = z + _TONGUE_OUT_MM * np.interp(behind_tip, [30, 75], [1, 0.4])
    path = lips[1] - 1.7 - 0.022 * np.maximum(ahead - lips[2] + 4, 0) ** 2
    out = smoothstep((60 - behind_tip) / 25)
    moved = np.column_stack([x * (1 - 0.14 * out), path + 0.62 * (y - middle), ahead]) - model.mean[tongue]
    moved[:, 1] = out * moved[:, 1] + (1 - out) * key[tongue, 1]
    key[tongue] = moved
    return key
