"""What each reworked expression key does to the left half of the face.

Sizes follow the mean change between the neutral and smiling photos of the Face Research Lab London Set
(DeBruine and Jones 2017) and the travel of the landmarks in ICT-FaceKit's keys (Li et al. 2020).
"""

from typing import NamedTuple

Place = str | tuple[float, float]  # a landmark, or (x, y) on the average face seen from the front


class Sculpt(NamedTuple):
    moves: dict[Place, tuple[float, float, float]]  # mm outward, up and forward
    fold: float = 0.0  # mm by which the nasolabial fold deepens
    parts_lips: bool = False  # otherwise the lips move as one, and stay sealed
    tuck: float = 0.0  # the share of the resting lips' overlap that it undoes
    kept: float = 0.0  # the share of MakeHuman's key that lies under it


def _still(*places: Place) -> dict[Place, tuple[float, float, float]]:
    return dict.fromkeys(places, (0, 0, 0))


_NOSE = _still("nose_root", "nose_bridge_lower")
_LOWER_LIP = _still("lip_lower_inner", "lip_lower", "lip_lower_mid_left", "lip_lower_side_left", "chin_front")
_UPPER_LIP = _still("lip_upper_inner", "lip_upper", "lip_upper_peak_left", "lip_upper_side_left", "nose_base")

SCULPTS = {
    # Zygomaticus major: the corners go out, up and back, the lips thin over the teeth, the cheek bunches.
    "mouthSmile": Sculpt(
        {
            "mouth_corner_left": (8.6, 10.4, -9.4),
            "lip_upper_inner": (0, 3.6, -3.2),
            "lip_upper": (0, 1.8, -4.4),
            "lip_upper_side_left": (5.0, 4.2, -6.2),
            "lip_lower": (0, 3.4, -3.6),
            "lip_lower_mid_left": (3.0, 4.0, -3.8),
            "nose_base": (0, 0.6, -1.2),
            "nose_tip": (0, 0.2, -0.4),
            "nose_wing_left": (2.2, 2.4, -1.2),
            "lid_lower_outer_left": (0, 1.0, 0.2),
            "lid_lower_inner_left": (0, 0.7, 0.2),
            "chin_crease": (0, 2.2, -1.4),
            "chin": (0, 0.6, 0.3),
            (28, -18): (5.6, 5.0, -2.4),
            (36, -37): (6.4, 8.0, -5.8),
            (28, -56): (2.6, 4.2, -2.4),
            (48, -52): (2.0, 3.4, -0.8),
            (50, -28): (5.0, 5.2, 0),
            (40, -8): (3.6, 5.0, 3.6),
            (30, 6): (1.6, 3.4, 2.4),
            (46, 8): (2.0, 3.8, 3.2),
            (36, 19): (0.4, 2.2, 1.0),
            (60, -8): (2.8, 3.2, 1.0),
            (58, 22): (0.8, 1.4, 0.6),
            **_NOSE,
            **_still("brow_middle_left", "brow_outer_left", (14, 24), (40, -74)),
        },
        fold=4.2,
        tuck=0.5,
    ),
    # The outer ring of orbicularis oculi lifts the cheek, and the lower lid with it.
    "cheekSquint": Sculpt(
        {
            "lid_lower_outer_left": (-0.4, 2.0, 0.5),
            "lid_lower_inner_left": (-0.4, 1.5, 0.4),
            "mouth_corner_left": (0.6, 0.7, -0.6),
            "nose_wing_left": (0.4, 0.7, 0),
            (35, 21): (-0.5, 2.9, 0.9),
            (40, 10): (0, 4.0, 2.8),
            (53, 18): (-0.5, 3.4, 1.8),
            (27, 10): (0, 2.4, 1.4),
            (42, -8): (0.6, 2.8, 1.2),
            (56, 33): (-1.0, 0.6, 0.4),
            "brow_outer_left": (-0.3, -0.8, 0),
            **_NOSE,
            **_still("brow_middle_left", "lip_upper", "lip_lower", "nose_tip", (50, -45)),
        },
        fold=0.7,
    ),
    # Levator labii superioris.
    "mouthUpperUp": Sculpt(
        {
            "lip_upper_inner": (0, 7.0, -0.2),
            "lip_upper": (0, 5.6, -0.2),
            "lip_upper_side_left": (1.0, 6.0, -0.2),
            "lip_upper_inner_side_left": (0.4, 7.0, -0.2),
            "mouth_inner_corner_left": (0.2, 2.0, 0),
            "nose_base": (0, 1.2, -0.3),
            "nose_tip": (0, 0.5, 0),
            "nose_wing_left": (1.0, 3.2, -0.4),
            (24, -20): (0.8, 4.4, 0),
            (30, 0): (0.4, 2.8, 1.6),
            (44, -20): (0.3, 1.4, 0.4),
            **_NOSE,
            **_LOWER_LIP,
            **_still("lid_lower_outer_left", "lid_lower_inner_left", (40, -50)),
        },
        fold=1.5,
        tuck=0.35,
        parts_lips=True,
    ),
    # Depressor labii inferioris.
    "mouthLowerDown": Sculpt(
        {
            "lip_lower_inner": (0, -8.0, -0.8),
            "lip_lower": (0, -7.4, -1.2),
            "lip_lower_mid_left": (0.7, -6.8, -1.0),
            "lip_lower_side_left": (0.9, -5.4, -0.6),
            "mouth_inner_corner_left": (0.2, -1.5, 0),
            "chin_crease": (0, -5.0, -0.4),
            "chin": (0, -2.4, -0.6),
            (24, -60): (1.0, -3.2, 0),
            **_UPPER_LIP,
            **_still((45, -30), "nose_wing_left"),
        },
        parts_lips=True,
    ),
    # Levator labii superioris alaeque nasi. MakeHuman's key has the brows and the bridge.
    "noseSneer": Sculpt(
        {
            "nose_wing_left": (-0.2, 3.4, 0.6),
            "nose_tip": (0, 1.0, 0),
            "nose_base": (0, 1.4, 0),
            "lip_upper_inner": (0, 2.4, 0),
            "lip_upper_side_left": (0, 3.2, 0.2),
            "mouth_inner_corner_left": (-0.2, 1.0, 0),
            "lid_lower_inner_left": (-0.2, 0.8, 0.2),
            (25, 8): (-0.6, 3.2, 1.8),
            (12, 20): (-0.2, 1.6, 0.8),
            (34, -12): (-0.4, 2.4, 0.8),
            **_LOWER_LIP,
            **_still("nose_root", "brow_middle_left", (58, 0)),
        },
        fold=1.3,
        parts_lips=True,
        kept=1.0,
    ),
    # Buccinator: the corners tuck in.
    "mouthDimple": Sculpt(
        {
            "mouth_corner_left": (4.0, 2.0, -6.0),
            "lip_upper_inner": (0, 0.3, -1.0),
            "lip_upper": (0, -0.2, -1.2),
            "lip_lower": (0, 1.0, -1.4),
            (33, -36): (3.0, 1.4, -4.2),
            (44, -34): (2.2, 0.8, 0),
            (32, -20): (1.6, 0.6, -0.3),
            (30, -54): (1.0, 1.2, -0.2),
            **_still("nose_base", "nose_wing_left", "chin", (62, -25), (45, 0)),
        },
        fold=0.6,
    ),
    # Risorius and platysma.
    "mouthStretch": Sculpt(
        {
            "mouth_corner_left": (6.6, -3.2, -6.4),
            "lip_upper_inner": (0, -0.4, -1.4),
            "lip_upper": (0, -0.8, -1.8),
            "lip_lower": (0, 0.4, -1.8),
            "nose_wing_left": (0.8, -0.5, -0.4),
            (40, -44): (4.8, -2.8, -1.8),
            (28, -60): (2.6, -1.8, -0.8),
            (36, -20): (2.6, -1.4, -1.2),
            **_still("nose_tip", "chin", (45, 5)),
        },
        fold=0.7,
    ),
    # Depressor anguli oris: flesh gathers below the corners.
    "mouthFrown": Sculpt(
        {
            "mouth_corner_left": (1.6, -5.2, -1.8),
            "lip_upper_inner": (0, -0.2, -0.2),
            "lip_upper_side_left": (0.7, -2.0, -0.9),
            "lip_lower": (0, 0.4, 0.5),
            "nose_wing_left": (0, -0.9, -0.2),
            "chin_front": (0, 1.0, 0.8),
            (33, -48): (1.8, -3.6, 1.6),
            (21, -54): (0.8, -1.8, -0.6),
            (34, -22): (0.4, -2.6, -0.4),
            (38, -64): (0.8, -1.0, 0.8),
            **_still("nose_tip", (45, 5), (62, -30)),
        },
        fold=0.6,
    ),
    # Orbicularis oris, tightened: the red of the lips narrows.
    "mouthPress": Sculpt(
        {
            "mouth_corner_left": (1.2, 0.9, -0.6),
            "lip_upper_inner": (0, 0.4, -1.0),
            "lip_upper": (0, -1.8, -1.2),
            "lip_upper_side_left": (0.3, -1.0, -0.8),
            "lip_lower": (0, 3.2, 0),
            "lip_lower_mid_left": (0.3, 3.0, 0.1),
            "chin_crease": (0, 2.4, 1.6),
            "chin": (0, 1.6, 1.0),
            (33, -42): (1.0, 0.8, 0.9),
            **_still("nose_base", "nose_wing_left", (52, -30)),
        }
    ),
    # Orbicularis oris, flared: the lips stand out round an opening.
    "mouthFunnel": Sculpt(
        {
            "mouth_inner_corner_left": (-4.6, -0.4, 6.0),
            "lip_upper_inner": (0, 4.2, 6.0),
            "lip_upper": (0, 4.8, 5.4),
            "lip_upper_side_left": (-1.6, 2.8, 6.2),
            "lip_lower_inner": (0, -6.4, 6.8),
            "lip_lower": (0, -6.2, 4.6),
            "lip_lower_side_left": (-2.6, -3.6, 6.0),
            "nose_base": (0, 0.4, 0.6),
            "chin_crease": (0, -3.0, 1.0),
            "chin": (0, -1.0, 0),
            (40, -36): (-3.2, -0.4, 2.0),
            **_still("nose_tip", "nose_wing_left", (45, 5)),
        },
        parts_lips=True,
    ),
    "mouthPucker": Sculpt(
        {
            "mouth_corner_left": (-2.0, 0.4, 2.0),
            "lip_upper_inner": (0, 0, 0.6),
            "lip_upper": (0, 0.8, 1.4),
            "lip_lower": (0, -1.8, 1.2),
            (42, -34): (-2.8, 0, 0.4),
            (54, -24): (-1.8, 0, -0.6),
            **_still("nose_tip", "nose_base", "chin", (45, 10)),
        },
        kept=1.0,
    ),
    # Mentalis: the chin's pad rises under the lip.
    "mouthShrugLower": Sculpt(
        {
            "chin_front": (0, 4.2, 2.6),
            "chin": (0, 3.6, 2.0),
            "chin_crease": (0, 2.0, 0.4),
            **_still("lip_lower_inner", "lip_lower", "mouth_corner_left", "lip_upper", (40, -60)),
        },
        kept=1.0,
    ),
    "cheekPuff": Sculpt(
        {
            (38, -32): (2.4, 0, 4.6),
            (50, -42): (2.0, 0, 2.0),
            (52, -16): (1.8, 0, 2.0),
            (20, -22): (0.4, 0.4, 3.4),
            (22, -54): (0.6, -0.4, 3.0),
            "mouth_corner_left": (0, 0.4, 3.4),
            "lip_upper_inner": (0, 0, 2.4),
            **_still("nose_tip", "nose_base", "nose_wing_left", "chin", (45, 12), (25, 12)),
        },
        kept=1.0,
    ),
    # MakeHuman's open mouth is a pointed shield; a real one is oval.
    "jawOpen": Sculpt(
        {
            "lip_upper_inner": (0, 1.4, 0),
            "lip_upper_side_left": (0, 2.4, 0.8),
            "lip_lower_inner": (0, 1.0, 0),
            "lip_lower_mid_left": (0.8, -1.6, -0.4),
            "lip_lower_side_left": (0.6, -4.6, -1.6),
            **_still("mouth_inner_corner_left", "nose_base", "nose_wing_left", "chin", (48, -36)),
        },
        parts_lips=True,
        kept=1.0,
    ),
    # Corrugator: the heads of the brows draw together and swell.
    "browDown": Sculpt(
        {
            "brow_inner_left": (-1.2, -1.0, 1.0),
            "brow_middle_left": (-1.2, -1.2, 0.3),
            (22, 68): (-1.0, -1.8, 0),
            **_still("glabella", "nose_root", "brow_outer_left", "eye_inner_left", "lid_lower_outer_left"),
        },
        kept=1.0,
    ),
}
