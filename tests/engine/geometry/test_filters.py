import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from likeness.engine.geometry.filters import closing, gaussian, resampled

PLANES = np.random.default_rng(0).random((2, 75, 101), np.float32)


@pytest.mark.parametrize("sigma", [0, 0.4, (0.35, 6.0), 40])
def test_a_blur_is_scipys(sigma):
    assert gaussian(PLANES, sigma) == pytest.approx(
        ndimage.gaussian_filter(PLANES, sigma, axes=(1, 2)), abs=1e-5
    )


@pytest.mark.parametrize(
    ("size", "method"), [((33, 20), Image.Resampling.BOX), ((230, 160), Image.Resampling.BILINEAR)]
)
def test_resizing_is_pillows(size, method):
    expected = np.asarray(Image.fromarray(PLANES[0]).resize(size, method))
    assert resampled(PLANES[0], *size[::-1]) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("radius", [0, 1, 5])
def test_a_closing_is_scipys(radius):
    side = 2 * radius + 1
    assert np.array_equal(closing(PLANES, radius), ndimage.grey_closing(PLANES, (1, side, side)))
