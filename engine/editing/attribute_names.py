"""Each attribute's label and meaning. The sidebar is built from this, so it imports no numpy."""

from typing import NamedTuple


class Trait(NamedTuple):
    """The slider of an attribute that a model file may carry."""

    label: str
    low: float = -2.0
    high: float = 2.0
    description: str = ""


TRAITS = {
    "age": Trait("Age", low=-1.2, high=3.5, description="A younger or older adult; 1 is 15 years"),
    "child": Trait(
        "Child",
        low=0.0,
        high=2.5,
        description="Turn an adult into a child; 1 is 4 years under 18",
    ),
    "masculine": Trait("Masculine", description="Feminine to masculine"),
    "weight": Trait("Weight", description="Gaunt to heavy"),
    "muscle": Trait("Muscle", low=-3.0, high=3.0, description="Slight to muscular"),
}


class Measure(NamedTuple):
    """`measures.py` says how each is taken."""

    group: str
    label: str
    unit: str
    description: str


MEASURE_NAMES = {
    "face_width": Measure("Face", "Width", "mm", "Width of the face in front of the ears"),
    "face_length": Measure("Face", "Length", "mm", "From the root of the nose to the bottom of the chin"),
    "cheekbones": Measure("Face", "Cheekbone", "mm", "How far the cheekbones stand out"),
    "cheek_fullness": Measure("Face", "Cheeks", "mm", "Hollow to full cheeks"),
    "neck_width": Measure("Face", "Neck", "mm", "Width of the neck"),
    "forehead_width": Measure("Forehead", "Width", "mm", "Width of the forehead at the temples"),
    "forehead_height": Measure(
        "Forehead", "Height", "mm", "From the root of the nose to the top of the head"
    ),
    "forehead_slope": Measure("Forehead", "Slope", "°", "Upright to receding forehead"),
    "brow_height": Measure("Forehead", "Brows", "mm", "Height of the eyebrows above the corners of the eyes"),
    "brow_tilt": Measure("Forehead", "Brow Tilt", "°", "Outer ends of the eyebrows down or up"),
    "eye_size": Measure("Eyes", "Size", "mm", "Each eye from corner to corner"),
    "eye_opening": Measure("Eyes", "Opening", "mm", "Narrow to round eyes: the height between the lids"),
    "eye_spacing": Measure("Eyes", "Spacing", "mm", "Between the middles of the eyes"),
    "eye_tilt": Measure("Eyes", "Tilt", "°", "Outer corners of the eyes down or up"),
    "eye_depth": Measure("Eyes", "Depth", "mm", "How deep the eyes lie under the brow"),
    "nose_width": Measure("Nose", "Width", "mm", "Across the wings of the nose"),
    "nose_length": Measure("Nose", "Length", "mm", "From the root of the nose to its base"),
    "nose_hook": Measure(
        "Nose", "Hook", "mm", "Scooped to hooked: how far the ridge rises above a straight line"
    ),
    "nose_projection": Measure("Nose", "Depth", "mm", "How far the tip stands in front of the nostrils"),
    "nose_tilt": Measure("Nose", "Tip Tilt", "mm", "Drooping to upturned tip: its height above the nostrils"),
    "nose_bridge": Measure("Nose", "Bridge", "mm", "Flat to high bridge, from the inner corners of the eyes"),
    "mouth_width": Measure("Mouth", "Width", "mm", "From corner to corner"),
    "lip_fullness": Measure("Mouth", "Lips", "mm", "Height of both lips together"),
    "mouth_height": Measure(
        "Mouth", "Height", "mm", "How far the mouth sits above two thirds of the way from chin to nose"
    ),
    "mouth_projection": Measure(
        "Mouth", "Depth", "mm", "How far the lips stand in front of the nostrils and chin"
    ),
    "mouth_corners": Measure("Mouth", "Corners", "mm", "Corners of the resting mouth down or up"),
    "jaw_width": Measure("Jaw and Chin", "Jaw", "mm", "Across the corners of the jaw"),
    "jaw_slope": Measure(
        "Jaw and Chin", "Jaw Slope", "mm", "Square to steep jaw line: its corners' height above the chin"
    ),
    "chin_width": Measure("Jaw and Chin", "Chin", "mm", "Pointed to broad chin"),
    "chin_projection": Measure(
        "Jaw and Chin", "Chin Jut", "mm", "Receding to jutting chin, from the corners of the eyes"
    ),
    "ear_size": Measure("Ears", "Size", "mm", "From the top of the ear to the lobe"),
    "ear_flare": Measure("Ears", "Flare", "mm", "How far the ears stick out"),
}
DESCRIPTIONS = {name: entry.description for table in (TRAITS, MEASURE_NAMES) for name, entry in table.items()}
