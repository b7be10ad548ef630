"""Choices as users see them. Menus and `--help` need them before numpy is loaded.

A .blend stores a choice by its place, so new entries go at the end.
"""

PHOTO_SUFFIXES = (
    *(".jpg", ".jpeg", ".jfif", ".png", ".tif", ".tiff"),
    *(".webp", ".avif", ".heic", ".heif", ".hif", ".bmp", ".tga"),
)
RAW_SUFFIXES = (
    *(".dng", ".cr2", ".cr3", ".crw", ".nef", ".nrw", ".arw", ".sr2", ".srf", ".raf"),
    *(".orf", ".rw2", ".rwl", ".pef", ".srw", ".x3f", ".mrw", ".3fr", ".iiq", ".erf"),
)
CLIP_SUFFIXES = (".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".3gp", ".mts", ".mpg", ".mpeg")
SCAN_SUFFIXES = (".ply", ".stl", ".obj", ".glb", ".gltf", ".fbx", ".xyz")
BATCH_FORMATS = ("glb", "fbx", "obj", "blend")
SEXES = ("female", "male")

# A label and a description for each.
FIT_METHODS = {
    "auto": ("Automatic", "The Bayesian fit, which also takes all that the detector saw"),
    "srsd": ("Bayesian (SRSD)", "The most probable face, by Blanz and Vetter 2002"),
    "sdm": ("SDM", "The sparse deformable model of Gong and Wang 2009"),
    "dcdm": ("DCDM", "SDM on the components that a t-test finds in this face"),
    "ddf": ("DDF", "Two-step fitting by Gong and Wang 2009"),
    "dcdm+rbf": ("DCDM + RBF", "DCDM, with a local correction in the Detail key that meets the landmarks"),
}
LEARNING_METHODS = {
    "auto": ("Automatic", "Use heads that share a topology as they are, and fit any others"),
    "registered": ("As They Are", "The heads share one topology and vertex order"),
    "fit": ("Scan Fit", "Fit the template to each scan; measures best"),
    "flow": ("Optical Flow", "Bootstrapped cylindrical flow on depth and colour, by Basso, Vetter and Blanz"),
    "planar": ("Planar Template", "Resample 36 patches between feature points, by Gong and Wang 2009"),
}
UNITS = {
    "auto": ("Automatic", "Judge by the size of the face"),
    "m": ("Metres", ""),
    "cm": ("Centimetres", ""),
    "mm": ("Millimetres", ""),
    "dm": ("Decimetres", ""),
    "in": ("Inches", ""),
    "none": ("None", "The scan has no true scale; make a head of average size"),
}
REGIONS = {
    "eyes": ("Eyes", "With the lids and brows"),
    "nose": ("Nose", "From the bridge to the nostrils"),
    "mouth": ("Mouth", "The lips and teeth"),
    "rest": ("Rest", "Skull, ears, jaw and neck"),
}

LEARNED_COMPONENTS, MOST_COMPONENTS, MOST_ROUNDS = 100, 500, 10

HAIR_STYLES = {
    "photos": ("From Photos", "The person's own hair, brows and beard"),
    "crop": ("Crop", "Clipped close"),
    "short": ("Short", "With a side parting"),
    "curly": ("Curly", "Short, loose curls"),
    "afro": ("Afro", "A round mass of coils"),
    "bob": ("Bob", "To the chin, with a fringe"),
    "long": ("Long", "Past the shoulders"),
    "ponytail": ("Ponytail", "Combed back and tied"),
    "bun": ("Bun", "Parted in the middle, and wound up behind"),
    "plaits": ("Plaits", "Many thin ones, past the shoulders"),
}
HAIR_BACKS = {
    "auto": ("Automatic", "Tied only if the photos show that it is"),
    "loose": ("Loose", "Not tied"),
    "tail": ("Ponytail", "Tied, and hanging"),
    "bun": ("Bun", "Tied, and wound up"),
}
ACCESSORIES = {
    "glasses": ("Glasses", "A frame with lenses and arms"),
    "headwear": ("Headwear", "A cap, hat, turban, hood or headscarf"),
}
