"""Iris and lashes are read from photos in which they are known."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageEnhance
from support.known_looks import edited

from likeness.engine.appearance.eyes.colours import paint_eyes
from likeness.engine.appearance.eyes.images import eyeball_image
from likeness.engine.appearance.eyes.look import EyeLook, measure_eyes
from likeness.engine.appearance.shots import Shot
from likeness.engine.geometry.camera import orbit_camera
from likeness.engine.geometry.raster import rasterise
from likeness.engine.landmarks.names import UPPER_LID, sided
from likeness.engine.landmarks.reading import Reading
from likeness.engine.models.files import built_in_model
from likeness.engine.models.morphable import PARTS
from likeness.engine.photos import Photo
from likeness.engine.srgb import TO_LINEAR, to_srgb

SECOND = built_in_model("built-in-2")
SKIN, BLUE, BROWN = np.array([(0.45, 0.3, 0.22), (0.1, 0.17, 0.26), (0.12, 0.05, 0.02)])


def photo(iris, model=SECOND, line=0.2, strands=0.0, yaw=0, key=None, white=1.0):
    """A flatly lit face with a lash line of this albedo, and painted lashes of this contrast above it."""
    vertices = model.mean + sum(model.expressions[model.expression_names.index(name)] for name in key or ())
    camera = orbit_camera(420, yaw, span=120, target=(0, 20, 82))
    parts = [part for part in model.part_names if part not in ("tears", "lashes")]
    raster = rasterise(vertices, model.part_triangles(*parts), camera, (420, 420))
    places = raster.points.on(model.mean)
    lid = model.mean_landmarks(*sided("left", UPPER_LID))
    x = np.abs(places[:, 0])
    above = places[:, 1] - np.interp(x, *lid[lid[:, 0].argsort()].T[:2])
    colours = SKIN * (1 - strands * (np.sin(3 * x) > 0) * ((above > 0) & (above < 5)))[:, None]
    colours[np.abs(above - 0.5) < 0.8] = line
    on_eye = np.isin(
        raster.points.corners[:, 0], model.corners[np.repeat(model.parts == PARTS.index("eyes"), 4)]
    )
    colours[on_eye] = paint_eyes(model, places[on_eye], iris, white)
    return Shot(Reading(Photo("eyes.png", Image.fromarray(to_srgb(raster.paint(colours))))), camera, vertices)


def measured(*shots, model=SECOND):
    return measure_eyes(model, list(shots), np.tile(SKIN, (len(model.mean), 1)))


@pytest.mark.parametrize("name", ["built-in-1", "built-in-2"])
@pytest.mark.parametrize("iris", [BLUE, BROWN])
def test_the_iris_keeps_its_hue_in_any_exposure(name, iris):
    model = built_in_model(name)
    shot = photo(iris, model)
    found = measured(shot, model=model).iris
    assert found / found.sum() == pytest.approx(iris / iris.sum(), abs=0.05)
    dim = edited(shot, lambda image: ImageEnhance.Brightness(image).enhance(0.8))
    assert measured(dim, model=model).iris == pytest.approx(found, abs=0.015)


def test_the_white_is_as_dim_and_as_yellow_as_in_the_photo():
    clear, dim, yellow = (measured(photo(BROWN, white=w)).white for w in (1.0, 0.4, np.array([1, 1, 0.88])))
    assert dim == pytest.approx(clear * 0.4**0.75, rel=0.1)
    assert yellow[2] / yellow[0] == pytest.approx(0.88 * clear[2] / clear[0], rel=0.04)
    assert measured(photo(BLUE, key=("eyeBlinkLeft", "eyeBlinkRight"))).white is None


def test_darker_and_longer_lashes_are_measured_so():
    fair, bold = measured(photo(BLUE)), measured(photo(BLUE, line=0.01, strands=0.6))
    assert fair.lash_darkness < 0.5 < 0.9 < bold.lash_darkness
    assert fair.lash_length < -0.2 < 0.5 < bold.lash_length


def test_an_iris_that_no_photo_shows_gets_no_colour():
    shot = photo(BLUE)
    assert measured() == measured(replace(shot, mask=Image.new("L", (8, 8)))) == EyeLook()
    assert measured(photo(BLUE, yaw=70)) == EyeLook()
    assert measured(edited(shot, lambda image: image.convert("L"))).iris is None
    assert measured(photo(BLUE, key=("eyeBlinkLeft", "eyeBlinkRight"))).iris is None


def test_the_image_has_a_black_pupil_fibres_in_the_iris_colour_and_a_white():
    pixels = TO_LINEAR[eyeball_image(SECOND, BLUE, 1.0)]
    corners = np.repeat(SECOND.parts == PARTS.index("eyes"), 4)
    columns, rows = (SECOND.uvs[corners] * (1, -1) * len(pixels)).astype(int).T
    arms = np.abs(SECOND.mean[SECOND.corners[corners]]) - SECOND.mean_landmarks("pupil_left")
    radii = np.where(arms[:, 2] > -10, np.hypot(arms[:, 0], arms[:, 1]), np.inf)
    pupil, iris, white = (
        pixels[rows, columns][(a <= radii) & (radii < b)] for a, b in ((0, 1.5), (4, 5), (7, 10))
    )
    assert pupil.max() < 0.01
    assert iris.mean(0) == pytest.approx(BLUE, rel=0.25)
    assert np.log(iris[:, 2]).std() > 0.1
    assert 0.45 < np.median(white) < 0.7
