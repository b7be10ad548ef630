"""Glasses and headwear from real photos, through the whole pipeline."""

import bpy
import pytest
from support.shared_data import DATA, needs_shared

from likeness import api
from likeness.scene.accessories.records import accessories_of
from likeness.scene.base.records import make_active
from likeness.scene.hair.records import hair_of


def wears(head):
    return api.get_report(head)["views"][0]["wears"]


def test_a_head_without_photos_has_none_to_find(head):
    with pytest.raises(api.LikenessError, match="no fitted photo"):
        api.add_accessories(head)


@pytest.mark.slow
def test_the_astronaut_wears_nothing(scene, astronaut):
    head = api.fit(astronaut, refine=False)
    assert wears(head) == [] and api.add_accessories(head) == {}


@needs_shared
@pytest.mark.slow
def test_glasses_come_with_the_hair_and_then_are_the_artists(scene, addon):
    head = api.fit(DATA / "portraits" / "blue" / "051.jpg", refine=False)
    assert wears(head) == ["glasses"] and not accessories_of(head)
    api.add_hair(head)
    (glasses,) = accessories_of(head).values()
    glasses.location.z, identity = 0.002, glasses.session_uid
    make_active(glasses)
    head.likeness_look.size = "1024"
    bpy.ops.likeness.make_head()
    assert [one.session_uid for one in accessories_of(head).values()] == [identity]
    api.set_sliders(head, {"glasses": 0})
    api.add_hair(head)
    assert not accessories_of(head)
    assert list(api.add_accessories(head)) == ["glasses"]


@needs_shared
@pytest.mark.slow
@pytest.mark.filterwarnings("error::likeness.api.LikenessWarning")
def test_a_headscarf_stays_a_headscarf(scene):
    head = api.fit(DATA / "everyday" / "018.jpg", refine=False, hair=True)
    assert wears(head) == list(accessories_of(head)) == ["headwear"]
    assert "scalp" not in hair_of(head) and accessories_of(head)["headwear"].dimensions.z > 0.27
