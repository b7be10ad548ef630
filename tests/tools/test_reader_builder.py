import numpy as np
from PIL import Image

from likeness.tools.reader_builder.snapping import snap_to_colours


def test_a_blurred_border_snaps_to_an_edge_and_stays_without_one():
    right = np.tile(np.clip((np.arange(64, dtype=np.float32) - 32) / 16 + 0.5, 0, 1), (64, 1))
    shares, pixels = np.array([1 - right, right]), np.full((64, 64, 3), (200, 150, 120), np.uint8)
    assert (snap_to_colours(shares, Image.fromarray(pixels), 10)[1, 32] > 0.5).argmax() in (32, 33)
    pixels[:, 36:] = 40, 30, 25
    snapped = snap_to_colours(shares, Image.fromarray(pixels), 10)[1, 32]
    assert snapped[35] < 0.1
    assert snapped[36] > 0.9
