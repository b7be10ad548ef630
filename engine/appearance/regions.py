"""Soft regions of the head, laid out from the 68 landmarks so that they exist on every model.

Each function takes places (n, 3) on the model's average face and gives values from 0 to 1.
"""

from collections.abc import Callable
from functools import wraps

import numpy as np

from ..errors import LikenessError
from ..geometry.fades import ramp
from ..landmarks.names import (
    BROW,
    IBUG_68,
    LOWER_LID,
    LOWER_LIP,
    UPPER_LID,
    UPPER_LIP,
    UPPER_LIP_INNER,
    sided,
)
from ..models.morphable import MorphableModel

_EYE_SPAN_MM = 90.0  # between the outer eye corners of the head that the sizes below are for
_EARS_BEHIND_EYES_MM = 76.0
# A centre, as a landmark and an offset from it, and radii.
_PATCHES = {
    "forehead": ("brow_inner", (-12, 28, -3), (38, 20, 40)),
    "between_brows": ("brow_inner", (-12, -4, 0), (9, 9, 20)),
    "temple": ("brow_outer", (8, 5, -18), (16, 22, 20)),
    "lid": ("lid_upper_outer", (-4, 3, 0), (13, 3.5, 20)),
    "under_brow": ("lid_upper_outer", (2, 9, 0), (13, 3.5, 20)),
    "eye_hollow": ("eye_inner", (-2, 1, 0), (6, 9, 20)),
    "under_eye": ("lid_lower_inner", (2, -6, 0), (14, 5, 20)),
    "cheekbone": ("eye_outer", (0, -20, 0), (18, 11, 25)),
    "cheek": ("nostril_outer", (26, 4, -14), (17, 17, 25)),
    "nose_bridge": ("nose_bridge_upper", (0, -3, 0), (9, 13, 16)),
    "nose_tip": ("nose_tip", (0, -1, -4), (16, 10, 18)),
    "nostril": ("nostril_inner", (3.5, 4, -1), (4.5, 3.5, 5.5)),
    "moustache": ("lip_upper_peak", (6, 4, -3), (16, 5.5, 16)),
    "chin": ("chin", (0, 10, 10), (22, 15, 25)),
    "jaw": ("jaw_5", (-4, 2, 12), (22, 26, 30)),
}
SKIN_REGIONS = (
    "skin",
    *_PATCHES,
    *("brow_high", "brow", "brow_low", "brow_tail", "lashes", "lower_lashes"),
    *("upper_lip", "lower_lip", "lip_line"),
)


def has_face(model: MorphableModel) -> bool:
    return set(IBUG_68) <= set(model.landmark_names)


def _remembered(region: Callable[["Layout"], np.ndarray]) -> Callable[["Layout"], np.ndarray]:
    """Works a region out once for each layout."""

    @wraps(region)
    def recall(layout: "Layout") -> np.ndarray:
        if region not in layout._known:
            layout._known[region] = region(layout)
        return layout._known[region].copy()

    return recall


class Layout:
    """Places folded onto the left half of a standard head, from between the ears at eye level."""

    def __init__(self, model: MorphableModel, places: np.ndarray) -> None:
        if not has_face(model):
            raise LikenessError(
                f"The model {model.name} has no face landmarks to paint by; use a model of a face"
            )
        self._model = model
        self._known: dict[object, np.ndarray] = {}
        corners = model.mean_landmarks("eye_outer_left", "eye_outer_right")
        self._scale = _EYE_SPAN_MM / float(corners[0, 0] - corners[1, 0])
        self._origin = corners.mean(0) - (0, 0, _EARS_BEHIND_EYES_MM / self._scale)
        self.x, self.y, self.z = np.ascontiguousarray(self._fold(places).T)
        self._on_right = places[:, 0] < self._origin[0]

    @property
    def places(self) -> np.ndarray:
        """(n, 3) on the standard head, unfolded."""
        return np.column_stack([np.where(self._on_right, -self.x, self.x), self.y, self.z])

    def skin_regions(self) -> np.ndarray:
        """(n, SKIN_REGIONS). They overlap, and their colours multiply."""
        regions = {name: self._patch(*patch) for name, patch in _PATCHES.items()}
        regions["skin"] = np.ones_like(self.x)
        in_front = ramp(self.z - 50, 10)

        above, within = self._from_curve(sided("left", BROW))
        outward = ramp(self.x - 42, 24)
        depth = -above / (1 - 0.35 * outward)
        along = ramp(within + 1, 7) * in_front
        for name, middle, half in (("brow_high", 0, 2.0), ("brow", 4, 3.0), ("brow_low", 8.5, 2.0)):
            regions[name] = ramp(half - np.abs(depth - middle), 4) * along
        regions["brow_tail"] = regions["brow"] * outward

        for name, lid, side, reach in (("lashes", UPPER_LID, 1, 1.3), ("lower_lashes", LOWER_LID, -1, 1.1)):
            above, within = self._from_curve(sided("left", lid))
            regions[name] = ramp(reach - np.abs(side * above - 0.2), 1.6) * ramp(within, 4) * in_front

        (over_top, within), (over_bottom, _) = self._from_curve(UPPER_LIP), self._from_curve(LOWER_LIP)
        over_line = self._from_curve(UPPER_LIP_INNER)[0]
        mouth = ramp(within + 0.5, 3) * in_front
        lips = ramp(np.minimum(-over_top, over_bottom), 2.2) * mouth
        regions["upper_lip"] = lips * ramp(over_line, 1.5)
        regions["lower_lip"] = lips - regions["upper_lip"]
        regions["lip_line"] = ramp(0.9 - np.abs(over_line), 1.6) * mouth
        return np.stack([regions[name] for name in SKIN_REGIONS], 1).astype(np.float32)

    @_remembered
    def brows(self) -> np.ndarray:
        above, within = self._from_curve(sided("left", BROW))
        return ramp(5 - np.abs(above + 4), 5) * ramp(within + 1, 7) * ramp(self.z - 50, 10)

    @_remembered
    def lip_line(self) -> np.ndarray:
        """Within a few mm of where the lips meet."""
        above, within = self._from_curve(UPPER_LIP_INNER)
        return ramp(3 - np.abs(above), 2) * ramp(within + 2, 3) * ramp(self.z - 50, 10)

    @_remembered
    def shine(self) -> np.ndarray:
        """Where skin is oily or moist."""
        lips = ("lip_lower_inner", (0, -2, 0), (20, 6, 20))
        return np.max(
            [self._patch(*patch) for patch in (lips, _PATCHES["nose_tip"], _PATCHES["nose_bridge"])], 0
        )

    @_remembered
    def scalp(self) -> np.ndarray:
        """Where a full head of hair grows."""
        around = np.degrees(np.arctan2(self.x, self.z))
        hairline = np.interp(
            around,
            (0, 30, 45, 56, 66, 72, 80, 86, 100, 112, 122, 140, 180),
            (74, 74, 62, 38, 12, -14, -14, 2, 6, -6, -38, -66, -74),
        )
        return ramp(self.y - hairline, np.interp(around, (100, 140), (20, 40))) * (1 - self.ears())

    @_remembered
    def lips(self) -> np.ndarray:
        (over_top, within), (over_bottom, _) = self._from_curve(UPPER_LIP), self._from_curve(LOWER_LIP)
        return ramp(np.minimum(-over_top, over_bottom), 2.2) * ramp(within + 0.5, 3) * ramp(self.z - 50, 10)

    @_remembered
    def beard(self) -> np.ndarray:
        """Where a full beard grows: from the sideburns to the moustache, and under the jaw to the throat."""
        nose, chin = self._landmarks("nose_base", "chin")[:, 1]
        around = np.degrees(np.arctan2(self.x, self.z))
        top = nose + np.interp(around, (0, 9, 15, 24, 36, 52, 66, 76), (-4, -4, -8, -16, -16, -9, 6, 28))
        bottom = chin + np.interp(around, (0, 40, 70, 90), (-26, -20, 2, 35))
        grown = ramp(top - self.y, np.interp(around, (10, 35), (5, 20))) * ramp(self.y - bottom, 22)
        lips = self._patch("lip_lower_inner", (0, -2, 0), (25, 9.5, 30))
        beside_tuft = self._patch("lip_lower_side", (-2, -9, 0), (8, 6, 30))
        return grown * ramp(self.z - 8, 14) * ramp(0.33 - lips, 0.3) * (1 - 0.7 * beside_tuft)

    @_remembered
    def openings(self) -> np.ndarray:
        """The eyes, nostrils, lips and ears, whose edges are no wrinkles."""
        eyes = self._patch("lid_upper_outer", (-5, -3, 0), (17, 8.5, 30))
        nose = self._patch("nostril_inner", (4, 5, -2), (14, 9, 20))
        mouth = self._patch("lip_lower_inner", (0, -2, 0), (27, 10.5, 30))
        return np.maximum(ramp(np.max([eyes, nose, mouth], 0) - 0.35, 0.3), self.ears())

    @_remembered
    def smile_creases(self) -> np.ndarray:
        """The fold from the nose round the mouth, crow's feet, and the roll under the eye."""
        wing, corner = self._landmarks("nose_wing_left", "mouth_corner_left")
        heights = (corner[1] - 22, corner[1], (corner[1] + wing[1]) / 2, wing[1] + 8)
        fold = np.interp(self.y, heights, (corner[0] + 8, corner[0] + 12, wing[0] + 14, wing[0] + 5))
        width = np.interp(self.y, heights, (9, 11, 9, 5))
        band = (
            ramp(width - np.abs(self.x - fold), 7)
            * ramp(self.y - heights[0], 14)
            * ramp(heights[3] - self.y, 8)
        )
        eyes = np.maximum(
            self._patch("eye_outer", (11, -4, -8), (10, 12, 25)),
            self._patch("lid_lower_outer", (-2, -8, 0), (16, 5, 25)),
        )
        return np.maximum(band * ramp(self.z - 50, 10), ramp(eyes - 0.4, 0.6))

    @_remembered
    def brow_creases(self) -> np.ndarray:
        """The forehead, and between the brows."""
        both = np.maximum(self._patch(*_PATCHES["forehead"]), self._patch(*_PATCHES["between_brows"]))
        return ramp(both - 0.3, 0.4) * (1 - self.brows())

    @_remembered
    def spectacles(self) -> np.ndarray:
        """Where a photo puts a frame, its arms and their shadows, but for the eyes and brows themselves."""
        eyes = self._patch("lid_upper_outer", (-4, -2, 0), (19, 9.5, 40))
        band = (
            ramp(24 - self.y, 8) * ramp(self.y + np.interp(self.x, (8, 22), (22, 40)), 8) * ramp(self.z, 10)
        )
        return band * ramp(0.42 - eyes, 0.25) * (1 - np.minimum(2 * self.brows(), 1))

    @_remembered
    def pore_depth(self) -> np.ndarray:
        """Relative to the nose's, where pores are largest. Lids and lips have none to speak of."""
        beside_nose = self._patch("nose_wing", (12, 10, -8), (18, 16, 25))
        patches = (self._patch(*_PATCHES[name]) for name in ("nose_tip", "forehead", "between_brows", "chin"))
        oily = np.max([beside_nose, *(share * next(patches) for share in (1.0, 0.5, 0.7, 0.6))], 0)
        lids = self._patch("lid_upper_outer", (-5, -3, 0), (19, 12, 30))
        return (0.4 + 0.6 * oily) * (1 - 0.85 * np.maximum(lids, self.lips())) * (1 - 0.6 * self.ears())

    @_remembered
    def ears(self) -> np.ndarray:
        within = ramp(1 - np.hypot((self.y + 26) / 38, (self.z + 14) / 25), 0.25)
        skull = np.interp(self.y, (-60, -30, 5), (64, 70, 76)) + 0.12 * np.minimum(self.z, 0)
        return within * ramp(self.x - skull, 5)

    @_remembered
    def upper_face(self) -> np.ndarray:
        """The face above any beard."""
        return self.face() * ramp(self.y - self._landmarks("nose_base")[0, 1] - 0.25 * self.x, 10)

    @_remembered
    def neck(self) -> np.ndarray:
        """Below and behind the jaw line."""
        jaw = self._landmarks(*sided("left", "jaw_3 jaw_5 jaw_7 chin"))
        return ramp(np.interp(self.z, jaw[:, 2] - 14, jaw[:, 1]) - 9 - self.y, 14)

    @_remembered
    def face(self) -> np.ndarray:
        """Skin that hair and clothes seldom cover."""
        oval = ramp(1 - np.hypot(np.maximum(self.y, 0) / 66, np.maximum(95 - self.z, 0) / 74), 0.2)
        return oval * (1 - self.neck())

    @_remembered
    def features(self) -> np.ndarray:
        """Brows, eyes, nostrils and lips, whose colours a smooth model predicts least well."""
        patches = (
            ("brow_middle", (0, -4, 0), (24, 8, 30)),
            ("lid_upper_outer", (-5, -4, 0), (16, 8, 30)),
            ("nostril_inner", (3, 3, 0), (8, 5, 9)),
            ("lip_upper_inner", (0, 0, 0), (24, 9, 30)),
        )
        return np.minimum(1.5 * np.max([self._patch(*patch) for patch in patches], 0), 1)

    @_remembered
    def segments(self) -> np.ndarray:
        """(n, 4), in the order of `choices.REGIONS` and summing to one. Blanz and Vetter fit each alone."""
        eyes = self._patch("lid_upper_outer", (-3, 2, 0), (22, 17, 40))
        nose = self._patch("nose_bridge_lower", (0, -6, -6), (17, 24, 40))
        mouth = self._patch("lip_upper_inner", (0, -3, 0), (30, 17, 40))
        shares = np.stack([eyes, nose, mouth, np.full_like(eyes, 0.37)], 1) ** 3
        return shares / shares.sum(1, keepdims=True)

    def _fold(self, places: np.ndarray) -> np.ndarray:
        folded = ((places - self._origin) * self._scale).astype(np.float32)
        folded[:, 0] = np.abs(folded[:, 0])
        return folded

    def _landmarks(self, *names: str) -> np.ndarray:
        return self._fold(self._model.mean_landmarks(*names))

    def _patch(self, stem: str, offset: tuple[float, ...], radii: tuple[float, ...]) -> np.ndarray:
        centre = (self._landmarks(*sided("left", stem))[0] + offset).tolist()
        axes = zip((self.x, self.y, self.z), centre, radii, strict=True)
        return np.exp(-np.minimum(sum(((axis - middle) / radius) ** 2 for axis, middle, radius in axes), 30))

    def _from_curve(self, names: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
        """How far each place is above a curve of landmarks, and how far inside its ends."""
        curve = self._landmarks(*names)
        curve = curve[np.argsort(curve[:, 0])]
        inner = curve[0, 0] if curve[0, 0] > 3 else -np.inf  # a curve over the midline has no inner end
        # The mean of two shifted polylines rounds the corners.
        height = sum(np.interp(self.x + shift, curve[:, 0], curve[:, 1]) for shift in (-1.5, 1.5)) / 2
        return self.y - height, np.minimum(self.x - inner, curve[-1, 0] - self.x)
