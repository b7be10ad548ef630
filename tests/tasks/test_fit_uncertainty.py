"""A head's uncertainty: as data, as colours, and by its button."""

import bpy
import numpy as np
import pytest

from likeness import api
from likeness.engine.errors import LikenessError
from likeness.scene.base.records import make_active
from likeness.scene.fitting.uncertainty import UNCERTAINTY_MAP


@pytest.fixture
def fitted(addon, astronaut):
    head = api.fit(astronaut, refine=False)
    make_active(head)
    return head


def test_one_photo_fixes_the_face_best_and_asks_for_a_turned_one(fitted, snapshot):
    before, found = snapshot(), api.get_uncertainty(fitted)
    assert 0.5 < found["regions_mm"]["face"] < 2 < found["regions_mm"]["skull"]
    assert "front" not in found["gains"] and found["next_photo"].endswith("three-quarter")
    assert snapshot() == before


def test_the_button_paints_the_head_and_takes_that_back(fitted, model):
    layers = fitted.data.color_attributes
    usual = layers.keys(), layers.active_color_name, layers.default_color_name
    bpy.ops.likeness.show_uncertainty()
    assert (layers.active_color_name, layers.default_color_name) == (UNCERTAINTY_MAP, usual[2])
    lip, back = (
        layers[UNCERTAINTY_MAP].data[np.linalg.norm(model.mean - place, axis=1).argmin()].color[:]
        for place in ((0, -25, 105), (0, 50, -100))
    )
    assert lip[2] > lip[0] and back[0] > back[2]
    bpy.ops.likeness.show_uncertainty()
    assert (layers.keys(), layers.active_color_name, layers.default_color_name) == usual


def test_the_colours_reach_no_export_and_do_not_outlive_their_fit(fitted, tmp_path):
    api.save_head(fitted, tmp_path / "plain.obj")
    api.show_uncertainty(fitted)
    api.save_head(fitted, tmp_path / "shown.obj")
    plain, shown = (
        [line for line in (tmp_path / name).read_text().splitlines() if line.startswith("v ")]
        for name in ("plain.obj", "shown.obj")
    )
    assert plain == shown
    api.reconstruct(fitted)
    assert UNCERTAINTY_MAP not in fitted.data.color_attributes


def test_a_head_without_photos_is_refused(head):
    with pytest.raises(LikenessError, match="not fitted to a photo"):
        api.show_uncertainty(head)
