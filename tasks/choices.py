"""Choices as users see them. Menus and `--help` need them before numpy is loaded."""

PHOTO_SUFFIXES = (
    ".jpg",
    ".jpeg",
    ".jfif",
    ".png",
    ".tif",
    ".tiff",
    ".webp",
    ".avif",
    ".heic",
    ".heif",
    ".bmp",
)

METHODS = {
    "auto": ("Automatic", "Whichever measures best for the evidence at hand"),
    "srsd": ("Bayesian (SRSD)", "The most probable face, by Blanz and Vetter 2002"),
    "sdm": ("SDM", "The sparse deformable model of Gong and Wang 2009"),
    "dcdm": ("DCDM", "SDM on the components that a t-test finds in this face"),
    "ddf": ("DDF", "Two-step fitting by Gong and Wang 2009"),
    "dcdm+rbf": ("DCDM + RBF", "DCDM, with a local correction in the Detail key that meets the landmarks"),
}
BATCH_FORMATS = ("glb", "fbx", "obj", "blend")
