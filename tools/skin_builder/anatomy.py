"""Where a face creases. Paths are in mm on the left half of the standard head (see `regions.Layout`).

Lines form across the pull of the muscle under them. Sizes were set by eye, in renders.
"""

from typing import NamedTuple

from .sheet import Path


class Crease(NamedTuple):
    path: Path
    depth: float  # mm
    width: float = 0.7  # mm from the bottom of the groove to where it has a third of its depth
    # Flesh that hangs over it, on the left of the path as one walks it on the face's left half.
    overhang: float = 0.0  # mm high
    reach: float = 5.0  # mm from the groove to the top of that flesh


_FOREHEAD = (
    ((0, 35), (12, 36), (26, 38.5), (40, 38), (52, 31)),
    ((0, 43), (13, 43.5), (27, 46.5), (42, 45.5), (55, 37)),
    ((0, 51), (14, 52), (28, 54), (42, 52.5), (53, 46)),
    ((0, 59.5), (14, 60), (28, 61.5), (42, 59)),
)
_FROWN = ((7.5, 7), (5.5, 14), (4.5, 22), (5.5, 32))
_NOSE_ROOT = ((0, 4), (4, 4), (9, 2))
_CROWS_FEET = (
    ((47, 2, 73), (54, 4, 66), (61, 8, 56), (65, 13, 47)),
    ((46, -0.5, 74), (54, -1.5, 66), (62, -1.5, 56), (68, 0, 43)),
    ((46, -3, 75), (54, -6, 68), (62, -10, 57), (67, -15, 46)),
    ((44, -7, 77), (52, -12, 71), (59, -19, 63), (63, -28, 55)),
)
_LOWER_LID = ((20, -5.5), (27, -8), (36, -8.8), (46, -5.5))
_EYE_BAG = ((16, -4), (21, -11), (30, -16.5), (41, -16.5), (51, -10))
_TEAR_TROUGH = ((19, -10), (27, -19), (37, -27), (48, -33))
_HOOD = ((19, 4), (27, 8.5), (37, 8.5), (46, 3.5), (52, -3))
_FOLD = ((16, -30), (22, -37.6), (26.8, -44), (31.5, -51.6), (34.5, -60), (35.8, -69.6), (34.5, -81))
_OUTER_FOLD = ((42, -50), (45, -61), (45, -74), (41, -88), (34, -100))
_CHEEK = ((55, -38), (56, -54), (54, -70), (49, -86))
_BRACKET = ((27, -62), (30, -67), (30.5, -73), (28.5, -79))
_MARIONETTE = ((24.5, -69.5), (28, -76), (30, -86), (30, -97), (27, -109))
_CHIN = ((0, -88.5), (8, -89), (15, -92), (20, -98))
_BEFORE_EAR = ((73, -18, 12), (72, -32, 11), (70, -48, 11), (66, -62, 13))
_NECK = (
    ((0, -119, 57), (22, -116, 51), (42, -103, 28), (55, -84, 2)),
    ((0, -133, 40), (24, -131, 30), (44, -120, 8), (55, -103, -20)),
    ((0, -147, 33), (24, -145, 24), (45, -135, 0), (56, -120, -28)),
)
_NECK_CORD = ((13, -116, 66), (13, -124, 45), (12, -140, 35), (11, -160, 27))
_UPPER_LIP = tuple(
    ((x, -62.5 - x * x / 130), (x * 1.08, -57 - x * x / 130), (x * 1.2, -51 - x / 4))
    for x in (3, 7, 11, 15, 19)
)
_LOWER_LIP = tuple(
    ((x, -78 + x * x / 110), (x * 1.1, -82 + x * x / 130), (x * 1.25, -86 + x / 8)) for x in (3, 9, 14, 19)
)
_BUNNY = (((3, -2), (8, -6), (12, -13)), ((2, -8), (7, -12), (11, -19)), ((0, -1.5), (3, -1.7), (6, -3)))

MIDDLE_AGE = (
    *(Crease(path, 0.24, 0.7) for path in _FOREHEAD),
    Crease(_FROWN, 0.32, 0.8),
    *(Crease(path, 0.25, 0.5) for path in _CROWS_FEET),
    Crease(_LOWER_LID, 0.2, 0.45),
    Crease(_EYE_BAG, 0.15, 0.9, overhang=0.4, reach=3.5),
    Crease(_FOLD, 0.3, 1.2, overhang=0.9, reach=7),
    Crease(_BRACKET, 0.16, 0.5),
    Crease(_CHIN, 0.22, 0.8),
    *(Crease(path, 0.2, 0.8) for path in _NECK),
)
OLD_AGE = (
    *(Crease(path, 0.12, 0.7) for path in _FOREHEAD),
    Crease(_FROWN, 0.15, 1.0),
    Crease(_NOSE_ROOT, 0.35, 0.6),
    *(Crease(path, 0.2, 0.6) for path in _CROWS_FEET),
    Crease(_EYE_BAG, 0.08, 0.7, overhang=0.6, reach=3.5),
    Crease(_TEAR_TROUGH, 0.15, 1.6, overhang=0.6),
    Crease(_HOOD, 0.35, 0.6, overhang=0.8, reach=3),
    Crease(_FOLD, 0.12, 0.8, overhang=0.7, reach=7),
    Crease(_OUTER_FOLD, 0.28, 0.8, overhang=0.3),
    Crease(_CHEEK, 0.28, 0.9),
    Crease(_MARIONETTE, 0.3, 1.3, overhang=1.3, reach=9),
    Crease(_CHIN, 0.2, 0.8),
    Crease(_BEFORE_EAR, 0.35, 0.6),
    *(Crease(path, 0.34, 0.45) for path in _UPPER_LIP),
    *(Crease(path, 0.16, 0.42) for path in _LOWER_LIP),
    *(Crease(path, 0.12, 0.9, overhang=0.3) for path in _NECK),
    Crease(_NECK_CORD, 0.0, 4.0, overhang=-1.6, reach=6),
)
EXPRESSIONS = (
    *(Crease(path, 0.55, 1.2) for path in _FOREHEAD),
    Crease(_FROWN, 0.85, 1.2, overhang=-0.5, reach=4),
    Crease(_NOSE_ROOT, 0.4, 0.8),
    *(Crease(path, 0.3, 0.7) for path in _CROWS_FEET),
    Crease(_LOWER_LID, 0.3, 0.7, overhang=0.4, reach=2),
    Crease(_FOLD, 0.45, 1.5, overhang=1.2, reach=6),
    Crease(_BRACKET, 0.2, 0.7),
    Crease(_OUTER_FOLD, 0.15, 1.4),
    *(Crease(path, 0.4, 0.8) for path in _BUNNY),
    *(Crease(path, 0.22, 0.6) for path in (*_UPPER_LIP, *_LOWER_LIP)),
)
# The lines of least tension, which fine wrinkles follow.
GRAIN = (
    *(*_FOREHEAD, _FROWN, _NOSE_ROOT, *_CROWS_FEET, _LOWER_LID, _EYE_BAG, _HOOD, _FOLD, _OUTER_FOLD, _CHEEK),
    *(_MARIONETTE, _CHIN, _BEFORE_EAR, *_NECK, *_UPPER_LIP, *_LOWER_LIP),
)
BROW_HAIRS = (((11, 12), (14, 22)), ((20, 15), (30, 23)), ((34, 20), (46, 21)), ((48, 19), (59, 11)))
