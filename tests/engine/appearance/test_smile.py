"""The teeth of built-in-2 from rendered smiles whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import ImageOps
from support.bite import teeth_depth, watched
from support.faces import expressing, key
from support.known_looks import edited, known_shot

from likeness.engine.appearance.light import GAIN, USUAL, Light
from likeness.engine.appearance.mouth.colours import paint_mouth
from likeness.engine.appearance.mouth.smile import upper_row
from likeness.engine.appearance.mouth.teeth import bared_expression, fitted_teeth, teeth_tint
from likeness.engine.appearance.texturing.atlas import rasterise_uvs
from likeness.engine.models.files import built_in_model
from likeness.engine.srgb import TO_LINEAR

SMILE = {"mouthSmile": 0.8, "mouthUpperUp": 0.4, "jawOpen": 0.32}


@pytest.fixture(scope="module")
def model():
    return built_in_model("built-in-2")


def photo_of(model, mix=SMILE, shift=(0, 0, 0), growth=0.0, head=None, **look):
    """The photo has these teeth and this expression. The head posed in it has the usual teeth, and `head`."""
    front = model.mean[upper_row(model).front]
    incisors = np.array([0, front[:, 1].min(), front[:, 2].max()])
    detail = (shift + growth * (model.mean - incisors)) * model.part_mask("teeth", "gums", "tongue")[:, None]
    face = expressing(model, model.average_face(), **mix)
    shot = known_shot(model, replace(face, detail=detail), lamp=(0, 0, 1), size=800, **look)
    return replace(shot, vertices=model.vertices(expressing(model, face, **(head or mix)))), detail


@pytest.mark.parametrize(
    ("shift", "growth"), [((0, 0, 0), 0), ((1.5, -2, 0), 0.07), ((-1.0, 1.0, 0), -0.07)], ids=str
)
def test_the_teeth_take_the_photos_place_and_size(model, shift, growth):
    shot, truth = photo_of(model, shift=shift, growth=growth)
    offsets = fitted_teeth(model, [shot])
    seen = upper_row(model).vertices & (model.mean[:, 2] > 80)
    assert np.abs(offsets - truth)[seen].max() < 0.5
    assert not offsets[~model.part_mask("teeth", "gums", "tongue")].any()
    assert teeth_depth(model, (model.mean + offsets)[None, watched(model)]) == 0


@pytest.mark.slow
def test_shut_lips_a_dark_mouth_and_a_side_view_say_nothing(model):
    shut = photo_of(model, {"mouthSmile": 0.5})[0]
    dark = edited(
        photo_of(model, shift=(0, -2, 0))[0], lambda image: image.point(lambda level: min(level, 60))
    )
    aside = photo_of(model, shift=(0, -2, 0), yaw=50)[0]
    assert not fitted_teeth(model, [shut, dark, aside]).any()
    assert (teeth_tint(model, [shut, dark, aside], [Light()] * 3, np.ones(3)) == 1).all()
    expression = expressing(model, model.average_face(), mouthSmile=0.5).expression
    assert (bared_expression(model, shut, expression) == expression).all()


@pytest.mark.slow
def test_the_teeth_take_the_photos_colour_but_not_its_exposure(model):
    def tint(stain=(1, 1, 1), exposure=1.0, change=lambda image: image):
        def paint(places, albedo):
            albedo[(albedo[:, 1] > 0.7 * albedo[:, 0]) & (np.abs(places[:, 1] + 34) < 8)] *= stain

        parameters = USUAL.copy()
        parameters[GAIN][0] = np.log(exposure / 0.7)
        shot = edited(photo_of(model, paint=paint, gain=exposure * 0.7)[0], change)
        return teeth_tint(model, [shot], [Light(parameters)], np.full(3, 0.95))

    plain = tint()
    assert 0.65 < plain.min() < plain.max() < 1.06 * plain.min() < 1.06  # so no limit is reached
    assert tint((0.95, 0.88, 0.7)) / plain == pytest.approx((0.95, 0.88, 0.7), abs=0.04)
    assert tint(exposure=0.6) == pytest.approx(plain, abs=0.03)
    assert (tint(change=ImageOps.grayscale) == 1).all()


def lip_heights(model, expression):
    face = replace(model.average_face(), expression=expression)
    return model.landmark_points("lip_upper_inner", "lip_lower_inner").on(model.vertices(face))[:, 1]


def test_lips_that_were_fitted_too_near_open_to_the_teeth(model):
    true = {"mouthSmile": 0.7, "mouthUpperUp": 0.35, "mouthLowerDown": 0.5}
    fitted = {"mouthSmile": 0.7, "mouthUpperUp": 0.05, "mouthLowerDown": 0.25}
    wanted, start = (expressing(model, model.average_face(), **mix).expression for mix in (true, fitted))
    found = bared_expression(model, photo_of(model, true, head=fitted)[0], start)
    assert np.abs(lip_heights(model, start) - lip_heights(model, wanted)).min() > 1.9
    assert lip_heights(model, found) == pytest.approx(lip_heights(model, wanted), abs=0.8)


def test_the_jaw_shuts_only_where_the_photo_shows_the_rows_together(model):
    start = expressing(model, model.average_face(), mouthSmile=0.7, mouthUpperUp=0.3, jawOpen=0.27)
    fitted = {"mouthSmile": 0.7, "mouthUpperUp": 0.3, "jawOpen": 0.27}
    biting = fitted | {"jawOpen": 0.07, "mouthLowerDown": 0.85}
    for mix in (biting, fitted):
        found = bared_expression(model, photo_of(model, mix, head=fitted)[0], start.expression)
        assert key(model, replace(start, expression=found), "jawOpen") == pytest.approx(
            mix["jawOpen"], abs=0.05
        )
        assert lip_heights(model, found) == pytest.approx(lip_heights(model, start.expression), abs=0.8)


def test_a_texture_gets_the_mouths_own_colours_with_the_teeth_tinted(model):
    pixels = np.zeros((1024, 1024, 3), np.uint8)
    paint_mouth(model, pixels, model.uvs, np.array([1, 0.8, 0.5]))
    for part, tint in (("teeth", (1, 0.8, 0.5)), ("gums", 1), ("tongue", 1)):
        raster = rasterise_uvs(model, model.uvs, 1024, (part,))
        wanted = raster.points.on(model.colours) * tint
        assert np.abs(TO_LINEAR[pixels[raster.mask]] - wanted).max() < 0.01, part
    assert not pixels[rasterise_uvs(model, model.uvs, 1024, ("skin", "eyes")).mask].any()
