"""Applied transforms, modifiers and duplicates leave skin, hair, joints and the export in agreement."""

import warnings

import bpy
import numpy as np
import pytest
from mathutils import Matrix
from scipy.spatial import cKDTree
from support import everyday as do
from support.everyday import miss_mm, placement
from support.second_release import unpack

from likeness import api
from likeness.scene.base.arrays import read_attribute
from likeness.scene.base.bones import armature_of
from likeness.scene.base.keys import basis_vertices
from likeness.scene.hair.records import hair_of

MOVED = placement((0.2, -0.1, 1.6), (0.3, -0.2, 1.1), (2.5, 2.5, 2.5))
EDIT = {"age": 1.5, "pc1": 2, "jawOpen": 0.4}
slow = pytest.mark.slow


def edited(head):
    api.set_sliders(head, EDIT)
    do.nod(head)
    return do.state(head)


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    """A character's file, and what it shows and exports after `edited`."""
    folder = tmp_path_factory.mktemp("untouched")
    bpy.ops.wm.read_homefile(use_empty=True)
    head = do.character()
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "head.blend"), copy=True, compress=False)
    return folder / "head.blend", edited(head), do.exported(head, folder / "head.glb")


@pytest.fixture
def person(scene, untouched):
    bpy.ops.wm.open_mainfile(filepath=str(untouched[0]))
    return bpy.data.objects["Head"]


def typical_gap_mm(points, expected, matrix):
    """The cards are placed by chance, so meshes are compared as sets of points."""
    return 1000 * np.percentile(cKDTree(expected).query(do.moved(points, matrix.inverted()))[0], 90)


def assert_exports_as(head, expected, matrix, file):
    found = do.exported(head, file)
    assert list(found) == [head.name, f"{head.name} Hair"]
    (skin, hair), (expected_skin, expected_hair) = found.values(), expected.values()
    assert typical_gap_mm(skin, expected_skin, matrix) < 0.05
    assert typical_gap_mm(hair, expected_hair, matrix) < 6


@pytest.mark.parametrize(
    "order",
    [
        pytest.param("armature", marks=slow),
        "armature head hair",
        pytest.param("hair,head,armature", marks=slow),
    ],
)
def test_applied_transforms_change_nothing_that_shows(person, untouched, tmp_path, order):
    parts = do.parts(person)
    do.place(parts["armature"], MOVED)
    before = do.state(person)
    for together in order.split(","):
        do.apply_transforms(*(parts[name] for name in together.split()))
    for name, points in do.state(person).items():
        assert miss_mm(points, before[name]) < 0.1, name
    for name, points in edited(person).items():
        assert miss_mm(points, untouched[1][name], MOVED) < 0.1, name
    assert_exports_as(person, untouched[2], MOVED, tmp_path / "head.glb")


@slow
@pytest.mark.parametrize("scale", [(0.01, 0.01, 0.01), (1.03, 0.9, 1.2), (-1, 1, 1)])
def test_any_applied_scale_keeps_curls_thickness_and_read_outs(person, scale):
    api.set_hair(person, curl=0.5, volume=1.5)
    hair, graph = hair_of(person)["scalp"], bpy.context.evaluated_depsgraph_get()
    before, attributes = do.state(person), api.get_attributes(person)
    radius = read_attribute(hair.evaluated_get(graph).data, "radius", "value", 1).mean()
    do.place(armature_of(person), matrix := placement(scale=scale))
    do.apply_transforms(*do.parts(person).values())
    api.set_sliders(person, {"age": 0})
    assert api.get_attributes(person) == pytest.approx(attributes, abs=0.05)
    assert miss_mm(do.joints(person), before["joints"], matrix) < 0.1
    assert typical_gap_mm(do.shown(hair), before["hair"], matrix) < 0.5
    after = read_attribute(hair.evaluated_get(graph).data, "radius", "value", 1).mean()
    assert after / radius == pytest.approx(np.abs(scale).mean(), rel=0.02)


def test_controls_take_the_size_of_an_applied_scale(person):
    armature, key = armature_of(person), person.data.shape_keys.key_blocks["mouthSmileLeft"]
    corner = armature.pose.bones["Corner.L"]
    corner.location.y = 0.006
    do.place(armature, placement(scale=(100, 100, 100)))
    do.apply_transforms(armature)
    api.set_sliders(person, {"age": 1})
    bpy.context.view_layer.update()
    assert (corner.location.y, key.value) == pytest.approx((0.6, 0.6), abs=1e-3)
    assert corner.custom_shape_scale_xyz.x == pytest.approx(0.25)


@slow
def test_hair_whose_first_modifier_was_applied_takes_an_applied_transform(person):
    do.select(hair := hair_of(person)["scalp"])
    bpy.ops.object.modifier_apply(modifier=hair.modifiers[0].name)
    before = do.shown(hair)
    do.place(armature_of(person), MOVED)
    do.apply_transforms(*do.parts(person).values())
    assert miss_mm(do.shown(hair), before, MOVED) < 0.5


@slow
def test_hair_and_bones_added_after_applying_fit_the_head(scene, untouched, tmp_path):
    head = api.new_head(seed=3)
    do.place(head, MOVED)
    do.apply_transforms(head)
    scene.cursor.location = (0.3, 0.1, 1.2)
    bpy.ops.object.origin_set(type="ORIGIN_CURSOR")
    api.add_hair(head, "bob")
    api.add_armature(head)
    found = edited(head)
    for name in ("skin", "joints"):
        assert miss_mm(found[name], untouched[1][name], MOVED) < 0.1, name
    assert typical_gap_mm(found["hair"], untouched[1]["hair"], MOVED) < 3
    assert_exports_as(head, untouched[2], MOVED, tmp_path / "head.glb")


@slow
def test_a_fit_finds_its_photo_after_the_transform_was_applied(scene, astronaut):
    head = api.fit(astronaut, refine=False)
    (photo,), before = api.find_photos(head), do.shown(head)
    camera = photo.parent.matrix_world.copy()
    do.place(head, MOVED)
    do.apply_transforms(head)
    api.reconstruct(head)
    assert miss_mm(do.shown(head), before, MOVED) < 1
    assert np.allclose(MOVED.inverted() @ photo.parent.matrix_world, camera, atol=0.01)


@slow
def test_an_upgraded_head_stays_where_its_applied_transform_put_it(scene):
    plain, head = (api.new_head(seed=3, model="built-in-1") for _ in range(2))
    head.location = plain.location
    do.place(head, MOVED)
    do.apply_transforms(head)
    for one in (plain, head):
        api.upgrade_head(one)
    assert miss_mm(do.shown(head), do.shown(plain), MOVED) < 0.1


def _add(kind, **settings):
    def add(head):
        modifier = head.modifiers.new(kind, kind)
        for name, value in settings.items():
            setattr(modifier, name, value)
        return modifier

    return add


def _masking(chosen):
    return lambda head: do.mask(head, np.flatnonzero(chosen(basis_vertices(head))))


# How far a strand may end from where it is without the modifier, in mm.
MODIFIERS = {
    "neck masked": (_masking(lambda points: points[:, 1] <= np.sort(points[:, 1])[60]), 1),
    "decimated": (_add("DECIMATE", ratio=0.2), 5),
    "scalp masked": (_masking(lambda points: points[:, 1] > 60), 12),
    "half masked": (_masking(lambda points: points[:, 0] > 0), 12),
    "welded": (_add("WELD", merge_threshold=0.002), 3),
    "mirrored": (_add("MIRROR", use_bisect_axis=(True, False, False)), 20),
    "repeated": (lambda head: (_add("ARRAY", count=3)(head), do.mask(head, range(60)))[0], 3),
    "triangulated": (_add("TRIANGULATE"), 0.1),
    "solidified": (_add("SOLIDIFY", thickness=0.001), 1),
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[slow] * (number > 0)) for number, name in enumerate(MODIFIERS)]
)
def test_hair_stays_put_under_a_modifier_that_renumbers_the_mesh(person, untouched, name):
    add, limit = MODIFIERS[name]
    modifier = add(person)
    assert miss_mm(edited(person)["hair"], untouched[1]["hair"]) < limit
    person.modifiers.move(person.modifiers.find(modifier.name), 0)
    if "masked" in name:  # the others change the surface that is subdivided
        assert miss_mm(do.shown(hair_of(person)["scalp"]), untouched[1]["hair"]) < max(2 * limit, 3)


@pytest.mark.parametrize("left", [0, pytest.param(1, marks=slow), pytest.param(5, marks=slow)])
def test_a_head_exports_with_most_or_all_guides_deleted(person, tmp_path, left):
    hair = hair_of(person)["scalp"]
    do.select(hair)
    chosen = hair.data.attributes.new(".selection", "BOOLEAN", "CURVE")
    chosen.data.foreach_set("value", np.arange(len(hair.data.curves)) >= left)
    hair.data.selection_domain = "CURVE"
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.curves.delete()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert len(hair.data.curves) == left
    found = do.exported(person, tmp_path / "head.glb")
    assert "Head" in found and (left or list(found) == ["Head"])
    assert all(np.abs(points).max() < 0.3 for points in found.values())


@slow
def test_a_head_of_the_second_release_copes_too(addon, tmp_path):
    bpy.ops.wm.open_mainfile(filepath=str(unpack(tmp_path) / "astronaut.blend"))
    head = bpy.data.objects["astronaut"]
    before, export = do.state(head), do.exported(head, tmp_path / "before.glb")
    do.place(armature_of(head), MOVED)
    do.apply_transforms(*do.parts(head).values())
    api.set_sliders(head, {"pc1+": 0})
    for name, points in do.state(head).items():
        assert miss_mm(points, before[name], MOVED) < 0.2, name
    assert_exports_as(head, export, MOVED, tmp_path / "after.glb")
    do.mask(head, range(60))
    assert miss_mm(do.shown(hair_of(head)["scalp"]), before["hair"], MOVED) < 3


class Session:
    """Everyday operations on a character, and the one matrix that they should amount to."""

    def __init__(self, head, random, folder):
        self.head, self.random, self.folder, self.matrix = head, random, folder, Matrix()

    def some_parts(self):
        parts = list(do.parts(self.head).values())
        return [parts[number] for number in self.random.permutation(3)[: self.random.integers(1, 4)]]

    def move(self):
        matrix = placement(*self.random.uniform(-1.5, 1.5, (2, 3)), [self.random.uniform(0.6, 1.6)] * 3)
        top = armature_of(self.head)
        while top.parent:
            top = top.parent
        do.place(top, matrix)
        self.matrix = matrix @ self.matrix

    def apply(self):
        location, rotation, scale = map(bool, self.random.integers(0, 2, 3))
        scale |= not (location or rotation)
        do.apply_transforms(*self.some_parts(), location=location, rotation=rotation, scale=scale)

    def move_and_apply(self):
        self.move()
        do.apply_transforms(*self.some_parts())

    def set_origin(self):
        bpy.context.scene.cursor.location = self.random.uniform(-1, 1, 3)
        do.select(*self.some_parts())
        bpy.ops.object.origin_set(type="ORIGIN_CURSOR")

    def slide(self):
        api.set_sliders(self.head, {name: self.random.uniform(0, 1) for name in EDIT})

    def hide_neck(self):
        do.mask(self.head, np.argsort(basis_vertices(self.head)[:, 1])[:60])

    def parent_to_empty(self):
        empty, armature = bpy.data.objects.new("Group", None), armature_of(self.head)
        bpy.context.scene.collection.objects.link(empty)
        empty.location = self.random.uniform(-1, 1, 3)
        do.select(empty, armature)
        bpy.ops.object.parent_set(keep_transform=True)

    def duplicate(self):
        earlier = list(do.parts(self.head).values())
        do.select(self.head, *earlier)
        bpy.ops.object.duplicate()
        self.head = bpy.context.active_object
        do.select(*earlier)
        bpy.ops.object.delete()

    def rename(self):
        for obj in self.some_parts():
            obj.name = f"Thing {self.random.integers(1000)}"

    def rig_again(self):
        api.remove_armature(self.head)
        api.add_armature(self.head)

    def reopen(self):
        name = self.head.name
        bpy.ops.wm.save_as_mainfile(filepath=str(self.folder / "saved.blend"), compress=False)
        bpy.ops.wm.revert_mainfile()
        self.head = bpy.data.objects[name]

    OPERATIONS = (
        *(move, apply, move_and_apply, move_and_apply, set_origin, slide, hide_neck),
        *(parent_to_empty, duplicate, rename, rig_again, reopen),
    )


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=slow) for seed in range(1, 3))])
def test_random_everyday_operations_keep_skin_hair_bones_and_export_together(
    person, untouched, tmp_path, seed
):
    session, done = Session(person, np.random.default_rng(seed), tmp_path), []
    for operation in session.random.choice(Session.OPERATIONS, 8):
        operation(session)
        done.append(operation.__name__)
    found, (_, expected, export) = edited(session.head), untouched
    assert typical_gap_mm(found["skin"], expected["skin"], session.matrix) < 0.1, done
    assert miss_mm(found["joints"], expected["joints"], session.matrix) < 0.1, done
    assert miss_mm(found["hair"], expected["hair"], session.matrix) < 1, done
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The modifiers of")
        assert_exports_as(session.head, export, session.matrix, tmp_path / "head.glb")
