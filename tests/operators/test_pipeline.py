"""Make Head, corrections, the sliders in the artist's terms, and deleting a head."""

import math
import re

import bpy
import numpy as np
import pytest

from likeness import api
from likeness.cli import build_parser
from likeness.engine.editing.expressions import PRESETS
from likeness.operators.editing.sliders import _presets
from likeness.panels.base import Panel
from likeness.scene.base.keyframes import keyed_frames
from likeness.scene.base.records import make_active
from likeness.scene.photos.pins import read_photo_pins
from likeness.scene.pipeline import made_steps, stale_steps
from likeness.tasks.editing.sliding import fitted_values
from likeness.tasks.fitting.correcting import add_pin, move_dot, photo_wireframe
from likeness.tasks.pipeline.making import Wishes, steps_due
from likeness.tasks.pipeline.removing import remove_leftovers
from likeness.tools.extension import package_files

KINDS = ("objects", "meshes", "materials", "images", "armatures", "cameras", "node_groups", "hair_curves")


def census():
    return {kind: sorted(getattr(bpy.data, kind).keys()) for kind in KINDS}


@pytest.fixture
def photo(scene, addon, astronaut):
    make_active(photo := api.add_photo(astronaut))
    photo.likeness_look.size = "1024"
    return photo


def test_one_press_makes_all_a_second_renews_and_deleting_leaves_nothing(scene, addon, astronaut):
    before = census()
    make_active(photo := api.add_photo(astronaut))
    photo.likeness_look.size, bpy.context.scene.likeness_making.rig = "1024", True
    assert bpy.ops.likeness.make_head() == {"FINISHED"}
    (head,) = api.find_heads()
    assert made_steps(head) == ["shape", "texture", "hair"] and not stale_steps(head)
    assert head.find_armature() and "refinement" in head["likeness"]["fit"]
    assert head["likeness"]["texture"].size[0] == 1024

    mask = api.add_mask(photo, (200, 100), 10)
    assert stale_steps(head) == made_steps(head)
    bpy.data.objects.remove(mask)
    api.remove_texture(head)
    assert steps_due(head, Wishes({}, {}, hair=False, rig=True)) == ["texture"]

    assert bpy.ops.likeness.remove_head() == {"FINISHED"}
    assert census() == before


def test_a_head_that_blender_deleted_goes_for_good_and_its_photo_stays(photo):
    before, head = census(), api.reconstruct()
    api.add_armature(head)
    api.add_hair(head, "short")
    bpy.context.scene["remembered"] = head
    make_active(head)
    bpy.ops.object.delete()
    remove_leftovers()
    assert census() == before and api.find_photos() == [photo]


def test_a_pin_changes_nothing_until_it_is_moved_and_then_holds_its_vertex(photo):
    head = api.reconstruct()
    x, y = api.get_landmarks(photo)["mouth_corner_left"]
    assert add_pin(photo, (5, 5)) is None
    pin, wire = add_pin(photo, (x + 8, y - 6)), photo_wireframe(photo)
    (held,) = read_photo_pins(photo)
    assert math.dist(held.pixel, (x + 8, y - 6)) < 3
    api.reconstruct(head)
    assert np.abs(photo_wireframe(photo).pixels - wire.pixels)[wire.edges].mean() < 0.2
    move_dot(pin, target := (held.pixel[0] + 2, held.pixel[1]))
    api.reconstruct(head)
    assert math.dist(photo_wireframe(photo).pixels[held.vertex], target) < 0.3

    api.set_sliders(head, {"age": 2, "jawOpen": 1, "pc3": 4})
    fitted = fitted_values(head)
    assert (
        fitted["age"] == 0
        and fitted["jawOpen"] < 0.5
        and fitted["pc3"] == head["likeness"]["fit"]["identity"][2]
    )


def test_attributes_are_dragged_in_their_units_and_the_key_is_the_state(head, addon):
    make_active(head)
    face = bpy.context.scene.likeness_face
    face.nose_width = width = face.nose_width + 2
    for years in (70, 8, 45):
        face.age = years
        assert api.get_attributes(head)["age"] == pytest.approx(years, abs=0.5)
    api.set_sliders(head, {"age": 0, "child": 0})
    assert api.get_attributes(head)["nose_width"] == pytest.approx(width, abs=0.1)
    assert api.get_sliders(head)["nose_width"] > 0.3

    block = head.data.shape_keys.key_blocks["weight"]
    for value, frames in ((0.5, [1]), (1.0, [1]), (1.0, [])):
        face.weight = value
        bpy.ops.likeness.keyframe_slider(name="weight")
        assert (block.value, keyed_frames(block)) == (value, frames)


def test_every_preset_has_a_picture_that_sets_it(head, addon):
    make_active(head)
    assert [name for name, *_ in _presets()] == list(PRESETS)
    bpy.context.scene.likeness_face.expression = "wink"
    assert api.get_sliders(head)["eyeBlinkLeft"] == 1 and bpy.context.scene.likeness_face.expression == "wink"


def panels(cls=Panel):
    return [found for child in cls.__subclasses__() for found in (child, *panels(child))]


def test_the_sidebar_has_six_panels_in_the_order_of_the_work(addon):
    top = [cls for cls in panels() if cls.is_registered and not getattr(cls, "bl_parent_id", "")]
    labels = [cls.bl_label for cls in sorted(top, key=lambda cls: cls.bl_order)]
    assert labels == ["Photos", "Head", "Edit", "Animate", "Export", "More"]


def test_a_cure_that_names_a_button_names_one_that_exists():
    sources = {path: path.read_text(encoding="utf-8") for path in package_files() if path.suffix == ".py"}
    labels = {
        found
        for text in sources.values()
        for found in re.findall(r'(?:bl_label = |text=|name=)"([^"…]+)', text)
    }
    cures = r"[;,] (?:or |and |then )?(?:[Pp]ress|[Uu]se|[Tt]ick|[Uu]ntick) ((?:[A-Z][a-z]+ ?)+)"
    named = {found.strip() for text in sources.values() for found in re.findall(cures, text)}
    assert "Restore Keys" in named and named - labels == set()


@pytest.mark.parametrize("command", ["fit", "batch"])
def test_full_stands_for_every_step(command):
    for flags, refine in (([], True), (["--no-refine"], False)):
        options = build_parser().parse_args([command, "in", "-o", "out", *flags, "--full"])
        assert (options.refine, options.texture, options.hair, options.rig) == (refine, True, True, True)
