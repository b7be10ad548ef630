"""Every named landmark, and the sets they form. Left and right are the subject's own."""

from typing import NamedTuple


class Landmark(NamedTuple):
    hint: str
    noise: float  # mm by which a careful click misses
    slack: float = 0.0  # further mm of doubt along the curve it lies on


_SIDED = {
    "jaw_1": Landmark("Outline of the face, level with the eye", 2.0, 10),
    "jaw_2": Landmark("Outline of the face, level with the middle of the nose", 1.4, 10),
    "jaw_3": Landmark("Outline of the face, level with the base of the nose", 1.2, 10),
    "jaw_4": Landmark("Outline of the face, just above the mouth's level", 1.2, 10),
    "jaw_5": Landmark("Jaw line, just below the mouth's level", 1.2, 10),
    "jaw_6": Landmark("Jaw line, halfway from its corner to the chin", 1.2, 10),
    "jaw_7": Landmark("Jaw line, below the corner of the mouth", 1.2, 8),
    "jaw_8": Landmark("Jaw line, beside the chin", 1.2, 6),
    "brow_outer": Landmark("Outer end of the eyebrow", 3.0, 3),
    "brow_outer_mid": Landmark("Top edge of the eyebrow, outer quarter", 2.5, 4),
    "brow_middle": Landmark("Top edge of the eyebrow, middle", 2.5, 4),
    "brow_inner_mid": Landmark("Top edge of the eyebrow, inner quarter", 2.5, 4),
    "brow_inner": Landmark("Inner end of the eyebrow, top edge", 2.5, 3),
    "eye_inner": Landmark("Inner corner of the eye", 0.7),
    "lid_upper_inner": Landmark("Edge of the upper lid, a third from the inner corner", 0.6, 2),
    "lid_upper_outer": Landmark("Edge of the upper lid, a third from the outer corner", 0.6, 2),
    "eye_outer": Landmark("Outer corner of the eye", 0.9),
    "lid_lower_outer": Landmark("Edge of the lower lid, a third from the outer corner", 0.6, 2),
    "lid_lower_inner": Landmark("Edge of the lower lid, a third from the inner corner", 0.6, 2),
    "pupil": Landmark("Centre of the pupil", 0.6),
    "nose_wing": Landmark("Widest point of the nose wing", 0.9, 2),
    "nostril_outer": Landmark("Under the outer end of the nostril", 1.2, 2),
    "nostril_inner": Landmark("Under the inner end of the nostril", 1.1, 2),
    "mouth_corner": Landmark("Corner of the mouth", 0.9),
    "lip_upper_side": Landmark("Top edge of the upper lip, halfway to the corner", 0.9, 3),
    "lip_upper_peak": Landmark("Peak of the upper lip", 0.9, 2),
    "lip_lower_side": Landmark("Bottom edge of the lower lip, near the corner", 1.0, 3),
    "lip_lower_mid": Landmark("Bottom edge of the lower lip, near the middle", 1.0, 3),
    "mouth_inner_corner": Landmark("Corner of the opening between the lips", 0.8, 3),
    "lip_upper_inner_side": Landmark("Lower edge of the upper lip, under its peak", 0.6, 3),
    "lip_lower_inner_side": Landmark("Upper edge of the lower lip, beside the middle", 0.6, 3),
    "ear_top": Landmark("Top of the ear", 2.5),
    "ear_lobe": Landmark("Bottom of the earlobe", 2.5),
    "ear_front": Landmark("The small flap in front of the ear canal", 2.0),
}
_CENTRAL = {
    "glabella": Landmark("Between the eyebrows", 1.0, 5),
    "nose_root": Landmark("Deepest point of the nose bridge", 1.0, 3),
    "nose_bridge_upper": Landmark("Nose bridge, a third of the way down", 1.0, 3),
    "nose_bridge_lower": Landmark("Nose bridge, two thirds of the way down", 1.0, 3),
    "nose_tip": Landmark("Tip of the nose", 1.2),
    "nose_base": Landmark("Where the nose meets the upper lip", 1.0),
    "lip_upper": Landmark("Top edge of the upper lip, middle", 0.9),
    "lip_upper_inner": Landmark("Lower edge of the upper lip, middle", 0.6, 1),
    "lip_lower_inner": Landmark("Upper edge of the lower lip, middle", 0.6, 1),
    "lip_lower": Landmark("Bottom edge of the lower lip, middle", 1.0),
    "chin_crease": Landmark("Deepest point between lip and chin", 1.0, 3),
    "chin_front": Landmark("Foremost point of the chin", 1.0, 4),
    "chin": Landmark("Bottom of the chin", 1.2, 2),
}
LANDMARKS = {
    f"{stem}_{side}": landmark for stem, landmark in _SIDED.items() for side in ("right", "left")
} | _CENTRAL


def sided(side: str, stems: str) -> tuple[str, ...]:
    """Names from space-separated stems; those on the midline take no side."""
    return tuple(stem if stem in _CENTRAL else f"{stem}_{side}" for stem in stems.split())


def pairs(stems: str) -> tuple[str, ...]:
    """Right then left of each stem."""
    return tuple(
        dict.fromkeys(name for stem in stems.split() for name in sided("right", stem) + sided("left", stem))
    )


def across(stems: str) -> tuple[str, ...]:
    """A curve over the face: the stems on the right, then backwards on the left."""
    return tuple(dict.fromkeys(sided("right", stems) + sided("left", stems)[::-1]))


def mirrored(name: str) -> str:
    stem, _, side = name.rpartition("_")
    return {"left": f"{stem}_right", "right": f"{stem}_left"}.get(side, name)


JAW = across("jaw_1 jaw_2 jaw_3 jaw_4 jaw_5 jaw_6 jaw_7 jaw_8 chin")
BROW = "brow_outer brow_outer_mid brow_middle brow_inner_mid brow_inner"
UPPER_LID = "eye_outer lid_upper_outer lid_upper_inner eye_inner"
LOWER_LID = "eye_outer lid_lower_outer lid_lower_inner eye_inner"
NOSTRILS = across("nostril_outer nostril_inner nose_base")
UPPER_LIP = across("mouth_corner lip_upper_side lip_upper_peak lip_upper")
LOWER_LIP = across("mouth_corner lip_lower_side lip_lower_mid lip_lower")
UPPER_LIP_INNER = across("mouth_inner_corner lip_upper_inner_side lip_upper_inner")
LOWER_LIP_INNER = across("mouth_inner_corner lip_lower_inner_side lip_lower_inner")
BRIDGE = ("nose_root", "nose_bridge_upper", "nose_bridge_lower", "nose_tip")

# Drawn in the face diagram, and the direction of each landmark's slack.
CURVES = (
    JAW,
    *(sided(side, stems) for side in ("right", "left") for stems in (BROW, UPPER_LID, LOWER_LID)),
    ("glabella", *BRIDGE),
    ("nose_wing_right", *NOSTRILS, "nose_wing_left"),
    UPPER_LIP,
    LOWER_LIP,
    UPPER_LIP_INNER,
    LOWER_LIP_INNER,
    ("chin_crease", "chin_front"),
)

# The order of the 68 is that of the iBUG 300-W annotations and of `.pts` files.
IBUG_68 = (
    *JAW,
    *across(BROW),
    *BRIDGE,
    *NOSTRILS,
    *sided("right", f"{UPPER_LID} lid_lower_inner lid_lower_outer"),
    *sided("left", "eye_inner lid_upper_inner lid_upper_outer eye_outer lid_lower_outer lid_lower_inner"),
    *UPPER_LIP,
    *LOWER_LIP[-2:0:-1],
    *UPPER_LIP_INNER,
    *LOWER_LIP_INNER[-2:0:-1],
)
_PROFILE = (
    "glabella nose_root nose_tip nose_base lip_upper lip_lower chin_crease chin_front "
    "eye_outer mouth_corner ear_front ear_lobe"
)
SETS = {
    "10": pairs("eye_outer eye_inner nose_tip mouth_corner jaw_4 chin"),
    "17": pairs(
        "eye_outer eye_inner nose_tip nose_wing mouth_corner lip_upper lip_lower jaw_2 jaw_5 chin nose_base"
    ),
    "68": IBUG_68,
    "profile_left": sided("left", _PROFILE),
    "profile_right": sided("right", _PROFILE),
}
