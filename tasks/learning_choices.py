"""The choices of learning as users see them. Menus and `--help` need them before numpy is loaded."""

METHODS = {
    "auto": ("Automatic", "Use heads that share a topology as they are, and fit any others"),
    "registered": ("As They Are", "The heads share one topology and vertex order"),
    "fit": ("Scan Fit", "Fit the template to each scan; measures best"),
    "flow": ("Optical Flow", "Bootstrapped cylindrical flow on depth and colour, by Basso, Vetter and Blanz"),
    "planar": ("Planar Template", "Resample 36 patches between feature points, by Gong and Wang 2009"),
}
COMPONENTS, MOST_COMPONENTS, MOST_ROUNDS = 100, 500, 10
