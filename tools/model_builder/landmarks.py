"""Where the named landmarks lie on MakeHuman's base mesh, in its millimetres (model-labelled)."""

import numpy as np

from ...engine.landmarks.names import LANDMARKS

_LEFT_AND_MIDLINE = {
    "jaw_1": (72.5, 729, 82),
    "jaw_2": (70.6, 710, 81),
    "jaw_3": (68, 695, 80.5),
    "jaw_4": (62.5, 676.5, 83),
    "jaw_5": (55, 658.5, 89),
    "jaw_6": (45, 643, 100.5),
    "jaw_7": (34.5, 632.5, 112),
    "jaw_8": (18, 623.7, 127.5),
    "chin": (0, 617.5, 135.8),
    "brow_outer": (55.5, 741, 125),
    "brow_outer_mid": (48, 749.6, 132.5),
    "brow_middle": (36.6, 752.1, 141),
    "brow_inner_mid": (24.3, 750.2, 147),
    "brow_inner": (12.7, 745.6, 150.5),
    "eye_inner": (16.9, 727.5, 139.1),
    "lid_upper_inner": (25.3, 731.9, 140.2),
    "lid_upper_outer": (35.5, 733.3, 140.8),
    "eye_outer": (43.7, 728.9, 134.7),
    "lid_lower_outer": (35.7, 724.3, 138.9),
    "lid_lower_inner": (25.9, 724.5, 139.3),
    "pupil": (30.777, 728.414, 139.535),
    "nose_wing": (17, 689.6, 151.3),
    "nostril_outer": (12.4, 682.6, 150.8),
    "nostril_inner": (5.9, 681.1, 154.9),
    "mouth_corner": (25.3, 661, 141.4),
    "lip_upper_side": (15.5, 668.9, 153.9),
    "lip_upper_peak": (7, 671, 159),
    "lip_lower_side": (18.8, 655.5, 147),
    "lip_lower_mid": (10, 651, 152.8),
    "mouth_inner_corner": (23.7, 660.8, 141),
    "lip_upper_inner_side": (7.2, 661.2, 154.7),
    "lip_lower_inner_side": (8, 660.7, 151.8),
    "ear_top": (81.1, 731, 50),
    "ear_lobe": (73, 683.5, 57),
    "ear_front": (74.1, 704, 59),
    "glabella": (0, 748, 152.8),
    "nose_root": (0, 732, 150.6),
    "nose_bridge_upper": (0, 718.9, 154),
    "nose_bridge_lower": (0, 705.9, 161.3),
    "nose_tip": (0, 692.5, 168),
    "nose_base": (0, 680.4, 157.2),
    "lip_upper": (0, 669.4, 159.8),
    "lip_upper_inner": (0, 660.8, 155.3),
    "lip_lower_inner": (0, 660.6, 152.7),
    "lip_lower": (0, 649.5, 155.7),
    "chin_crease": (0, 642, 149.1),
    "chin_front": (0, 632, 149.9),
}

# Where the lips touch, from the middle to the left corner.
UPPER_CONTACT = [
    (0, 660.8, 155.3),
    (4.7, 661.1, 154.9),
    (10.1, 661.3, 154.5),
    (15.6, 661.5, 151.6),
    (21.2, 661.5, 144.9),
    (22.7, 661.3, 143.1),
]
LOWER_CONTACT = [
    (0, 660.6, 152.7),
    (5.1, 660.6, 153.1),
    (10.4, 660.7, 150.8),
    (15.9, 661, 144.3),
    (21.7, 660.8, 140.4),
    (22.9, 660.7, 141.2),
]


def landmark_positions() -> np.ndarray:
    """(landmarks, 3), in the order of LANDMARKS."""
    return np.array(
        [
            np.multiply(
                _LEFT_AND_MIDLINE[name.removesuffix("_left").removesuffix("_right")],
                (-1 if name.endswith("_right") else 1, 1, 1),
            )
            for name in LANDMARKS
        ]
    )
