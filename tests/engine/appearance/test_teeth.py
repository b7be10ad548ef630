from dataclasses import replace

import numpy as np
import pytest
from support.faces import expressing
from support.known_looks import edited, known_shot
from support.soundness import teeth_through_skin

from likeness.engine.appearance.mouth.teeth import fitted_teeth
from likeness.engine.editing.expressions import PRESETS, preset_values
from likeness.engine.models.files import built_in_model


@pytest.fixture(scope="module")
def model():
    """Its teeth have no gums of their own, and are only lengthened."""
    return built_in_model("built-in-1")


def smile_with_longer_teeth(model, mm):
    """The photo has them, and the head posed in it does not."""
    face = expressing(model, model.average_face(), mouthSmile=0.6, mouthUpperUp=0.3, jawOpen=0.35)
    jaw = model.expressions[model.expression_names.index("jawOpen")]
    upper = model.part_mask("teeth") & (np.abs(jaw).max(1) < 0.5)
    shot = known_shot(model, replace(face, detail=np.outer(upper, (0, -mm, 0))), lamp=(0, 0, 1), size=1000)
    return replace(shot, vertices=model.vertices(face))


@pytest.mark.parametrize("mm", [0, 1.5, 3])
def test_the_teeth_end_where_the_photo_has_them(model, mm):
    offsets = fitted_teeth(model, [smile_with_longer_teeth(model, mm)])
    assert -offsets[:, 1].min() == pytest.approx(mm, abs=0.6)
    assert not offsets[~model.part_mask("teeth")].any()


def test_shut_lips_and_a_dark_mouth_say_nothing(model):
    dark = edited(smile_with_longer_teeth(model, 3), lambda image: image.point(lambda level: min(level, 90)))
    assert not fitted_teeth(model, [known_shot(model), dark]).any()


def test_the_longest_teeth_stay_behind_the_lips(model):
    longest = fitted_teeth(model, [smile_with_longer_teeth(model, 6)])
    assert longest[:, 1].min() == pytest.approx(-3.5)
    for seed, preset in enumerate(PRESETS):
        expression = np.array(list(preset_values(model, preset).values()))
        vertices = model.vertices(replace(model.random_face(seed), expression=expression))
        assert teeth_through_skin(model, vertices + longest) < teeth_through_skin(model, vertices) + 1, preset
