import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from likeness.engine.geometry.filters import closing, distance_to, gaussian, nearest_covered, resampled
from likeness.engine.geometry.sampling import bilinear

PLANES = np.random.default_rng(0).random((2, 75, 101), np.float32)


@pytest.mark.parametrize("sigma", [0, 0.4, (0.35, 6.0), 40])
def test_a_blur_is_scipys(sigma):
    assert gaussian(PLANES, sigma) == pytest.approx(
        ndimage.gaussian_filter(PLANES, sigma, axes=(1, 2)), abs=1e-5
    )


def test_shrinking_averages_and_growing_interpolates():
    assert resampled(PLANES[..., :100], 25, 20) == pytest.approx(
        PLANES[..., :100].reshape(2, 25, 3, 20, 5).mean((2, 4)), abs=1e-5
    )
    expected = np.asarray(Image.fromarray(PLANES[0]).resize((230, 160), Image.Resampling.BILINEAR))
    assert resampled(PLANES[0], 160, 230) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("count", [0, 1, 40_000])
@pytest.mark.parametrize("picture", [PLANES.transpose(1, 2, 0), np.dstack([*PLANES, *PLANES, *PLANES])])
def test_sampling_is_scipys_at_any_number_of_places_and_past_the_border(picture, count):
    places = np.random.default_rng(0).integers(-200, 3500, (2, count)) / 32
    expected = ndimage.map_coordinates(PLANES[1], places, order=1, mode="nearest")
    assert np.allclose(bilinear(picture, *places[::-1])[:, 1], expected, atol=1e-5)


def test_distances_and_nearest_pixels():
    mask = PLANES[0] > 0.97
    exact = ndimage.distance_transform_edt(~mask)
    assert np.allclose(distance_to(mask), exact, atol=1e-4)
    gaps = np.argwhere(mask)[nearest_covered(mask)] - np.moveaxis(np.indices(mask.shape), 0, -1)
    assert np.allclose(np.linalg.norm(gaps, axis=2), exact, rtol=0.05)


@pytest.mark.parametrize("radius", [0, 1, 5])
def test_a_closing_is_scipys(radius):
    side = 2 * radius + 1
    assert np.array_equal(closing(PLANES, radius), ndimage.grey_closing(PLANES, (1, side, side)))
