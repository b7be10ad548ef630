"""What hangs on a head is exported with it, and so are colours that nodes compute."""

import errno
import io

import bpy
import numpy as np
import pytest
from PIL import Image
from support import everyday as do
from support.exports import Gltf, apart, imported

from likeness import api
from likeness.engine.errors import LikenessError, LikenessWarning
from likeness.engine.srgb import to_srgb
from likeness.scene.exporting.blend import clear_scene
from likeness.scene.models.nodes import principled


def box(name, location=(0, 0, 0.12)):
    bpy.ops.mesh.primitive_cube_add(size=0.04, location=location, rotation=(0.2, 0.1, 0.4))
    made, material = bpy.context.object, bpy.data.materials.new(f"{name} Felt")
    if material.node_tree is None:
        material.use_nodes = True
    principled(material.node_tree).inputs["Base Color"].default_value = (0.8, 0.1, 0.2, 1)
    made.name = name
    made.data.materials.append(material)
    return made


def hang(obj, parent, bone=""):
    bpy.context.view_layer.update()
    world, obj.parent = obj.matrix_world.copy(), parent
    if bone:
        obj.parent_type, obj.parent_bone = "BONE", bone
    obj.matrix_world = world
    return obj


def dress(head, armature):
    """Return objects that follow the head, each in another way."""
    hat = hang(box("Hat"), armature, "Head")
    hat.modifiers.new("Bevel", "BEVEL").width = 0.005
    feather = hang(box("Feather", (0, 0, 0.2)), hat)
    feather.scale.x = -1
    scarf = box("Scarf", (0, 0, -0.1))
    scarf.vertex_groups.new(name="Neck").add(range(4), 1.0, "REPLACE")
    scarf.vertex_groups.new(name="Jaw").add(range(2, 8), 0.5, "REPLACE")
    scarf.modifiers.new("Armature", "ARMATURE").object = armature
    scarf.shape_key_add(name="Basis")
    key = scarf.shape_key_add(name="jawOpen")
    key.data[0].co.z -= 0.02
    key.value = 0.5
    earring = box("Earring", (0.08, 0, 0))
    holder = earring.constraints.new("CHILD_OF")
    holder.target, holder.subtarget = armature, "Head"
    bpy.ops.curve.primitive_bezier_circle_add(radius=0.05, location=(0, 0, 0.25))
    halo = hang(bpy.context.object, armature, "Head")
    halo.data.bevel_depth = 0.002
    return [hat, feather, scarf, earring, halo, hang(box("Stand", (0, 0, -0.2)), head)]


def surface(obj):
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    return do.moved(np.array([vertex.co for vertex in evaluated.to_mesh().vertices]), evaluated.matrix_world)


@pytest.mark.parametrize("suffix", ["glb", pytest.param("fbx", marks=pytest.mark.slow)])
def test_what_hangs_on_the_head_is_exported_where_it_is_posed(head, snapshot, tmp_path, suffix):
    armature = api.add_armature(head)
    worn = dress(head, armature)
    box("Table")
    hang(box("Hidden"), armature, "Head").hide_render = True
    spare, drawer = hang(box("Spare"), armature, "Head"), bpy.data.collections.new("Drawer")
    bpy.context.scene.collection.children.link(drawer)
    spare.users_collection[0].objects.unlink(spare)
    drawer.objects.link(spare)
    bpy.context.view_layer.layer_collection.children["Drawer"].exclude = True
    worn[1].material_slots[0].link = "OBJECT"
    worn[1].material_slots[0].material = bpy.data.materials.new("Plume")
    do.place(armature, do.placement((0, 0, 1.6), (0, 0, 0.5)))
    do.nod(head)
    armature.pose.bones["Root"].location.x = 0.05
    api.set_sliders(head, {"jawOpen": 0.5})
    expected, before = {obj.name: surface(obj) for obj in worn}, snapshot()
    if suffix == "glb":
        found = do.exported(head, file := tmp_path / "head.glb")
        felt = next(one for one in Gltf(file).document["materials"] if one["name"] == "Hat Felt")
        assert felt["pbrMetallicRoughness"]["baseColorFactor"] == pytest.approx((0.8, 0.1, 0.2, 1))
        assert "Plume" in [one["name"] for one in Gltf(file).document["materials"]]
        assert snapshot() == before
    else:
        api.save_head(head, file := tmp_path / "head.fbx")
        clear_scene()
        bpy.ops.import_scene.fbx(filepath=str(file))
        found = {obj.name: surface(obj) for obj in bpy.context.scene.objects if obj.type == "MESH"}
    assert set(found) == {"Head", *expected}
    for name, points in expected.items():
        assert apart(found[name], points) < 1e-4, name


def test_a_stud_on_a_vertex_takes_the_keys_of_the_skin_and_strands_are_named_as_lost(model, head, tmp_path):
    lip = int(model.landmark_points("chin").corners[0, 0])
    stud = box("Stud", (0, 0, 0))
    stud.parent, stud.parent_type, stud.parent_vertices[0] = head, "VERTEX", lip
    strands = bpy.data.objects.new("Wig", bpy.data.hair_curves.new("Wig"))
    bpy.context.collection.objects.link(hang(strands, head))
    api.set_sliders(head, {"jawOpen": 0.6})
    with pytest.warns(LikenessWarning, match="Wig are left out; convert"):
        found = do.exported(head, tmp_path / "head.glb")
    assert apart(found["Stud"], surface(stud)) < 1e-3
    gltf = Gltf(tmp_path / "head.glb")
    mesh = next(node["mesh"] for node in gltf.document["nodes"] if node["name"] == "Stud")
    offsets, _ = gltf.primitives(mesh)[0].morphs["jawOpen"]
    assert offsets[:, 1].max() < -10


@pytest.mark.slow
def test_colour_nodes_on_the_skin_are_baked(head, snapshot, tmp_path):
    tree = head.material_slots[0].material.node_tree
    colour, mix = principled(tree).inputs["Base Color"], tree.nodes.new("ShaderNodeMixRGB")
    mix.inputs[0].default_value, mix.inputs[2].default_value = 1.0, (0.1, 0.5, 0.2, 1)
    tree.links.new(colour.links[0].from_socket, mix.inputs[1])
    tree.links.new(mix.outputs[0], colour)
    before = snapshot()
    api.save_head(head, file := tmp_path / "head.glb")
    assert snapshot() == before and len(bpy.data.scenes) == 1
    gltf = Gltf(file)
    skin = gltf.document["meshes"][0]["primitives"][0]
    texture = gltf.document["materials"][skin["material"]]["pbrMetallicRoughness"]["baseColorTexture"]
    pixels = np.asarray(
        Image.open(io.BytesIO(gltf.image(gltf.document["textures"][texture["index"]]["source"])))
    )
    uvs = gltf._values(gltf.document["accessors"][skin["attributes"]["TEXCOORD_0"]]).reshape(-1, 2)
    x, y = (uvs * (len(pixels) - 1)).astype(int).T
    assert np.percentile(np.abs(pixels[y, x] - to_srgb(np.array([0.1, 0.5, 0.2])).astype(int)), 99) < 6

    head.data.uv_layers.remove(head.data.uv_layers[0])
    with pytest.warns(
        LikenessWarning, match="colour nodes of Likeness Skin are left out; give Head a UV map"
    ):
        api.save_head(head, file)


@pytest.mark.parametrize("suffix", ["glb", pytest.param("fbx", marks=pytest.mark.slow)])
def test_a_full_disk_is_named(head, tmp_path, monkeypatch, suffix):
    real = open

    def failing(file, mode="r", *arguments, **options):
        if "w" in mode and str(file).endswith(suffix):
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(file, mode, *arguments, **options)

    monkeypatch.setattr("builtins.open", failing)
    with pytest.raises(LikenessError, match="the disk is full; free some space"):
        api.save_head(head, tmp_path / f"head.{suffix}")
    assert not list(tmp_path.iterdir())


def test_an_obj_that_was_cut_short_is_not_kept(head, tmp_path):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, limits[1]))
    try:
        with pytest.raises(LikenessError, match="the disk has no space"):
            api.save_head(head, tmp_path / "head.obj")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["glb", "fbx"])
def test_unsaved_paint_is_exported(head, tmp_path, suffix):
    texture = api.bake_texture(head, size=256)
    texture.pixels[:] = [0, 1, 0, 1] * 256**2
    api.save_head(head, file := tmp_path / f"head.{suffix}")
    tree = imported(file).material_slots[0].material.node_tree
    images = (node.image for node in tree.nodes if getattr(node, "image", None))
    middles = [np.median(np.reshape(image.pixels[:], (-1, 4)), 0) for image in images]
    assert any(np.allclose(middle, (0, 1, 0, 1), atol=0.05) for middle in middles)
