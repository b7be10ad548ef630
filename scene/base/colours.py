"""Colour under any OpenColorIO configuration. The engine's colours are linear, with sRGB's primaries."""

import numpy as np
from bpy.types import Image
from mathutils import Color

# What Blender's configuration, and those of ACES 2.0, 1.3 and 1.2, call an ordinary picture's encoding.
_SRGB_NAMES = ("sRGB", "sRGB Encoded Rec.709 (sRGB)", "sRGB - Texture", "Utility - sRGB - Texture")


def mark_as_data(image: Image) -> None:
    """Have Blender read the image's numbers as they are."""
    image.colorspace_settings.is_data = True


def mark_as_srgb(image: Image) -> None:
    """Have Blender read the image as sRGB. Where no known name exists, the default for 8-bit images stays."""
    for name in _SRGB_NAMES:
        try:
            image.colorspace_settings.name = name
        except TypeError:
            continue
        return


def to_working_space(colours: np.ndarray) -> np.ndarray:
    """The engine's colours (..., 3) in Blender's scene-linear space, which under ACES has wider primaries."""
    return colours @ _primaries()


def from_working_space(colours: np.ndarray) -> np.ndarray:
    return colours @ np.linalg.inv(_primaries())


def _primaries() -> np.ndarray:
    """Rows: sRGB's red, green and blue in the working space."""
    rows = np.array([Color(row).from_rec709_linear_to_scene_linear() for row in np.eye(3)])
    # Blender's own configuration misses the identity by rounding alone.
    return np.eye(3) if np.allclose(rows, np.eye(3), atol=1e-3) else rows
