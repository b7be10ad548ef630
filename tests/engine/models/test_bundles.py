"""Built-in models by name and version, and parts that know what they were built for."""

from dataclasses import replace

import numpy as np
import pytest

from likeness.engine.errors import LikenessError
from likeness.engine.files.storage import read_archive
from likeness.engine.fitting.response import load_responses, responses_of
from likeness.engine.models import bundles
from likeness.engine.models.files import FORMAT, VERSION, built_in_model, load_model, save_model
from likeness.engine.models.morphable import Control
from likeness.scene.models.opening import model_signature, resolve_model, source_of

RELEASED = {"built-in-1": "f341b9e1-ea18eb8c", "built-in-2": "2a6ec215-d9e21b51"}


@pytest.fixture
def first():
    return built_in_model(bundles.FIRST)


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_model_never_changes(name):
    assert built_in_model(name).fingerprint == RELEASED[name]


def test_the_plain_name_means_the_newest_but_is_never_stored(first, later):
    assert resolve_model() is resolve_model("built-in") is later
    assert (source_of(first), source_of(later)) == ("built-in-1", "built-in-99")
    assert bundles.is_outdated("built-in") and bundles.is_outdated("built-in-1")
    assert not bundles.is_outdated("built-in-99") and not bundles.is_outdated("faces.npz")
    assert model_signature(first) == ("built-in", "") != model_signature(later)
    with pytest.raises(LikenessError, match="no model built-in-100; update it"):
        resolve_model("built-in-100")


def test_the_fingerprint_notices_one_expression_or_landmark(first):
    expressions = first.expressions.copy()
    expressions[first.expression_names.index("eyeBlinkLeft")] *= 1.05
    corners = first.landmarks.corners.copy()
    corners[0] = corners[1]
    changed = [
        replace(first, expressions=expressions),
        replace(first, landmarks=replace(first.landmarks, corners=corners)),
        replace(first, expression_names=first.expression_names[::-1]),
    ]
    assert len({model.fingerprint for model in (first, *changed)}) == 4
    assert {model.shape_fingerprint for model in changed} == {first.shape_fingerprint}


def test_a_response_of_another_model_is_an_error(first, later):
    for name, model in ((bundles.FIRST, later), (bundles.BUILT_IN, first)):
        with pytest.raises(LikenessError, match="built for another model"):
            load_responses(bundles.bundle(name).response, model)


def test_an_inherited_response_reads_a_stronger_key_as_stronger(first, later):
    old, new = responses_of(first)[1].shape, responses_of(later)[1].shape
    count, smile = len(first.identity), len(first.identity) + first.expression_names.index("mouthSmileLeft")
    assert new[:, :count] == pytest.approx(old[:, :count])
    assert np.linalg.norm(new[:, smile] - 1.25 * old[:, smile]) < 0.02 * np.linalg.norm(old[:, smile])


def test_only_a_file_with_something_new_is_of_version_2(first, later, tmp_path):
    for model, version in ((first, 1), (later, 2)):
        save_model(replace(model, identity=model.identity[:1], attributes={}), tmp_path / "a.npz")
        assert read_archive(tmp_path / "a.npz", FORMAT, VERSION)[0]["version"] == version
    loaded = load_model(tmp_path / "a.npz")
    control = loaded.controls["lashLength"]
    assert (control.low, control.high, control.offsets[-1].tolist()) == (-1, 1, [0, 0, 2])
    assert loaded.smooth_parts == ("skin", "sockets", "mouth", "eyes") and "lashes" in loaded.part_names


@pytest.mark.parametrize(
    "fault",
    [
        lambda mean: {"controls": {"size": Control(mean[1:])}},
        lambda mean: {"controls": {"size": Control(mean, 1, np.nan)}},
        lambda mean: {"controls": {"jawOpen": Control(mean)}},
        lambda mean: {"smooth_parts": ("horns",)},
    ],
)
def test_bad_controls_and_parts_are_refused(first, tmp_path, fault):
    small = replace(first, identity=first.identity[:1], attributes={}, **fault(first.mean))
    save_model(small, tmp_path / "a.npz")
    with pytest.raises(LikenessError, match="incomplete model"):
        load_model(tmp_path / "a.npz")
