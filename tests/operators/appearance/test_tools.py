import bpy
import pytest

from likeness import api
from likeness.scene.base.records import make_active


def test_colour_sliders_are_the_heads_components(addon, head):
    head.likeness_look.colour[1] = 1.5
    assert api.get_colour(head)[:3] == [0, 1.5, 0]
    bpy.ops.likeness.random_colour(seed=2)
    assert head.likeness_look.colour[0] == pytest.approx(api.get_colour(head)[0])
    bpy.ops.likeness.reset_colour()
    assert not any(api.get_colour(head))
    assert not bpy.ops.likeness.refine.poll()


@pytest.mark.slow
def test_every_button_works_on_a_real_photo(addon, astronaut):
    make_active(head := api.fit(astronaut, neutral=True, refine=False))
    (photo,), before = api.find_photos(head), api.get_sliders(head)
    for button in ("add_mask", "refine", "match_colour", "add_light", "clear_masks"):
        assert getattr(bpy.ops.likeness, button)() == {"FINISHED"}
    after = api.get_sliders(head)
    assert after["pc1"] != before["pc1"]
    assert (after["Detail"], after["mouthSmileLeft"]) == (1, 0)
    head.likeness_look.size = "1024"
    bpy.ops.likeness.bake_texture()
    assert tuple(head["likeness"]["texture"].size) == (1024, 1024)
    bpy.ops.likeness.remove_texture()
    photo.likeness_look.used = False
    with pytest.raises(RuntimeError, match="left out"):
        bpy.ops.likeness.refine()
