"""Heads that are appended, linked or overridden, and paint that is saved."""

import bpy
import numpy as np
import pytest
from support import everyday as do
from support.exports import apart

from likeness import api
from likeness.engine.errors import LikenessError
from likeness.scene.base.bones import armature_of, own_armature
from likeness.scene.hair.records import hair_of

slow = pytest.mark.slow


def library(folder, rig):
    """Save a person in the collection Person. Return the file, and its export while it smiles."""
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.collection.children.link(bpy.data.collections.new("Person"))
    layer = bpy.context.view_layer
    layer.active_layer_collection = layer.layer_collection.children["Person"]
    head = api.new_head(seed=3)
    api.add_hair(head, "bob")
    if rig:
        api.add_armature(head)
    api.save_head(head, file := folder / "library.blend")
    resting = do.exported(head, folder / "head.glb")
    pose(head)
    return file, resting, do.exported(head, folder / "head.glb")


def pose(head):
    api.set_expression(head, "smile")
    api.set_sliders(head, {"jawOpen": 0.3})
    if armature_of(head):
        do.nod(head)


@pytest.fixture(scope="module", params=["rigged", pytest.param("plain", marks=slow)])
def saved(request, tmp_path_factory):
    return library(tmp_path_factory.mktemp("library"), request.param == "rigged")


def linked(file):
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(file), link=True) as (_, taken):
        taken.collections = ["Person"]
    bpy.context.scene.collection.children.link(taken.collections[0])
    bpy.context.view_layer.update()
    return taken.collections[0]


def overridden(file):
    collection, scene = linked(file), bpy.context.scene
    collection.override_hierarchy_create(scene, bpy.context.view_layer, do_fully_editable=True)
    if collection in scene.collection.children.values():
        scene.collection.children.unlink(collection)
    return api.find_heads()[0]


def assert_same(found, expected):
    assert len(found) == len(expected) == 2
    assert all(apart(*pair) < 1e-4 for pair in zip(found.values(), expected.values(), strict=True))


def test_an_override_is_posed_saved_and_exported(scene, saved, snapshot, tmp_path):
    file, _, posed = saved
    pose(overridden(file))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    bpy.ops.wm.revert_mainfile()
    (head,) = api.find_heads()
    assert own_armature(head) == armature_of(head)
    before = snapshot()
    assert_same(found := do.exported(head, tmp_path / "shot.glb"), posed)
    assert list(found) == ["Head", "Head Hair"]
    assert snapshot() == before


@slow
def test_a_linked_head_is_exported(scene, saved, tmp_path):
    linked(saved[0])
    (head,) = api.find_heads()
    assert_same(do.exported(head, tmp_path / "shot.glb"), saved[1])
    assert api.get_sliders(head)["pc1"] != 0  # the export has left its keys
    with pytest.raises(LikenessError, match=r"Head is linked from another file.*library override"):
        api.set_expression(head, "smile")


def test_what_an_override_cannot_keep_is_refused_by_name(scene, saved, snapshot):
    head = overridden(saved[0])
    before = snapshot()
    for change in (
        lambda: api.add_hair(head, "afro"),
        lambda: api.remove_hair(head),
        lambda: api.set_sliders(head, {"jawOpen": 1, "age": 1}),
        lambda: api.set_attributes(head, {"age": 60}),
        lambda: api.symmetrise(head),
        lambda: api.add_visemes(head),
        lambda: api.remove_armature(head) if armature_of(head) else api.add_armature(head),
        lambda: api.restore_keys(head),
        lambda: api.bake_texture(head),
        lambda: api.random_colour(head, 1),
    ):
        with pytest.raises(LikenessError, match=r"Head is a library override.*in its own file"):
            change()
        assert snapshot() == before


@slow
@pytest.mark.parametrize("what", ["Collection/astronaut.png", "Collection/astronaut"])
def test_appending_a_fitted_head_brings_its_hair_and_armature(scene, astronaut, tmp_path, what):
    head = api.fit(astronaut, refine=False, hair=True)
    api.add_armature(head)
    parts, before = set(hair_of(head)) - {"brows"}, do.state(head)
    do.select(hair_of(head)["brows"])
    bpy.ops.object.delete()
    api.save_head(head, file := tmp_path / "person.blend")
    bpy.ops.wm.read_homefile(use_empty=True)
    folder, name = what.split("/")
    bpy.ops.wm.append(directory=f"{file}/{folder}/", filename=name)
    (head,) = api.find_heads()
    assert set(hair_of(head)) == parts and own_armature(head).visible_get()
    assert len(api.find_photos(head)) == name.endswith(".png")
    assert all(do.miss_mm(points, before[name]) < 0.01 for name, points in do.state(head).items())


def test_paint_that_is_only_in_memory_is_saved(head, tmp_path):
    api.bake_texture(head, size=256)
    texture = head["likeness"]["texture"]
    texture.pixels[: 4 * 256] = [1, 0, 0, 1] * 256
    own = bpy.data.images.new("Tattoo", 4, 4)
    own.use_fake_user, own.pixels[:4] = True, (0, 1, 0, 1)
    api.save_head(head, tmp_path / "head.blend")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "head.blend"))
    pixels = np.reshape(bpy.data.objects["Head"]["likeness"]["texture"].pixels[: 4 * 256], (-1, 4))
    assert np.abs(pixels - (1, 0, 0, 1)).max() < 0.02
    assert bpy.data.images["Tattoo"].pixels[:4] == pytest.approx((0, 1, 0, 1))


@slow
def test_a_file_made_without_a_window_opens_finished(addon, astronaut, tmp_path):
    head = api.fit(astronaut, refine=False)
    api.bake_texture(head, size=256)
    armature = api.add_armature(head)
    api.save_head(head, tmp_path / "head.blend")
    assert head.users_collection == armature.users_collection == (bpy.context.scene.collection,)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "head.blend"))
    shown = {obj.name for obj in bpy.context.scene.objects if obj.visible_get()}
    assert shown == set(bpy.data.collections["astronaut"].objects.keys()) == {"astronaut", "astronaut Rig"}
    (area,) = (one for one in bpy.data.screens["Layout"].areas if one.type == "VIEW_3D")
    assert (area.spaces[0].shading.studio_light, area.spaces[0].shading.color_type) == ("paint.sl", "TEXTURE")
    controls = bpy.data.objects["astronaut Rig"].data.collections["Face Controls"]
    assert not controls.is_visible
    bpy.ops.likeness.pose()
    assert controls.is_visible
