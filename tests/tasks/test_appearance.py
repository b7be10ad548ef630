import io
import json
import os
import struct
import subprocess
import sys

import bpy
import numpy as np
import pytest
from PIL import Image
from support.known_looks import LAMP, SIZE, known_shot, seen_landmarks

from likeness import api
from likeness.engine.errors import LikenessWarning
from likeness.engine.geometry.transforms import unit
from likeness.engine.landmarks.names import SETS
from likeness.scene.appearance.shots import read_shots
from likeness.scene.base.units import to_engine
from likeness.scene.models.eyes import is_dressed
from likeness.scene.models.head import head_model
from likeness.scene.photos.masks import read_mask
from likeness.tasks.appearance import bake_texture_job, bake_would_replace, refine_job


@pytest.fixture
def fitted(scene, model, tmp_path):
    shot = known_shot(model, colour=(-1.5,))
    shot.photo.image.save(tmp_path / "known.png")
    head = api.fit(tmp_path / "known.png", seen_landmarks(model, shot, SETS["17"]), refine=False)
    return head, api.find_photos(head)[0]


def base_colour_source(material):
    shader = next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")
    node = shader.inputs["Base Color"].links[0].from_node
    return node.inputs["Colour"].links[0].from_node if node.type == "GROUP" else node


def mean_colour(head):
    colours = np.empty(4 * len(head.data.vertices), np.float32)
    head.data.color_attributes["Colour"].data.foreach_get("color", colours)
    return colours.reshape(-1, 4)[:, :3].mean()


def test_colour_components_paint_the_mesh(head):
    before = mean_colour(head)
    api.set_colour(head, [-2, 0.5])
    assert api.get_colour(head)[:3] == [-2, 0.5, 0]
    assert mean_colour(head) < 0.8 * before
    for bad in ([np.nan], [9], [0] * 99):
        with pytest.raises(api.LikenessError):
            api.set_colour(head, bad)
    api.random_colour(head, 3)
    first = api.get_colour(head)
    api.random_colour(head, 4)
    assert api.get_colour(head) != first


def test_a_fitted_head_takes_its_tone_and_light_from_the_photo(fitted):
    head, photo = fitted
    assert api.get_colour(head)[0] == pytest.approx(-1.5, abs=0.35)
    earlier = bpy.context.scene.world = bpy.data.worlds.new("Mine")
    sun = api.add_light(photo)
    assert api.add_light(photo) == sun
    towards = to_engine(np.array(sun.rotation_euler.to_matrix())[:, 2], 1)
    assert towards @ unit(np.array(LAMP)) > np.cos(np.radians(10))
    assert bpy.context.scene.world != earlier
    assert earlier.use_fake_user


def test_the_texture_is_packed_replaced_exported_and_removed(fitted, tmp_path):
    head, _ = fitted
    api.bake_texture(head, 256)
    count = len(bpy.data.images)
    image = api.bake_texture(head, 256, 0.5)
    assert len(bpy.data.images) == count
    textured = [material for material in head.data.materials if not is_dressed(material)]
    assert len(textured) >= 5
    assert all(base_colour_source(material).image == image for material in textured)
    content = image.packed_file.data
    assert Image.open(io.BytesIO(content)).size == (256, 256)

    for suffix in ("glb", "fbx", "obj"):
        api.save_head(head, tmp_path / f"out.{suffix}")
    glb = (tmp_path / "out.glb").read_bytes()
    gltf = json.loads(glb[20 : 20 + struct.unpack_from("<I", glb, 12)[0]])
    exported = {material["name"]: material for material in gltf["materials"]}
    assert all("baseColorTexture" in exported[one.name]["pbrMetallicRoughness"] for one in textured)
    assert "normalTexture" in exported[textured[0].name]
    assert content in glb
    assert content in (tmp_path / "out.fbx").read_bytes()
    lines = (tmp_path / "out.mtl").read_text().splitlines()
    assert content in [(tmp_path / line[7:]).read_bytes() for line in lines if line.startswith("map_Kd")]

    api.remove_texture(head)
    assert base_colour_source(head.data.materials[0]).type == "VERTEX_COLOR"
    assert len(bpy.data.images) == count - 4


def test_a_duplicate_and_the_artists_material_are_left_alone(head):
    own = head.data.materials[4] = bpy.data.materials.new("Gold teeth")
    twin = head.copy()
    twin.data = head.data.copy()
    head.data.uv_layers.remove(head.data.uv_layers[0])
    image = api.bake_texture(head, 256)
    assert head.data.materials[4] == own
    assert base_colour_source(head.data.materials[0]).image == image
    assert base_colour_source(twin.data.materials[0]).type == "VERTEX_COLOR"
    assert head.data.uv_layers["Likeness"].active_render


def test_sliders_moved_after_the_fit_do_not_shift_the_projection(fitted):
    head, photo = fitted
    before = read_shots(head, head_model(head))[photo].vertices
    api.set_sliders(head, {"pc2": 2.5, "weight": 1, "jawOpen": 1})
    assert read_shots(head, head_model(head))[photo].vertices == pytest.approx(before, abs=0.05)


def test_masks_and_leaving_out(fitted, tmp_path):
    head, photo = fitted
    assert read_mask(photo) is None
    empty = api.add_mask(photo, (100, 300), (40, 10))
    assert [read_mask(photo).getpixel(at) for at in ((130, 300), (100, 330))] == [0, 255]
    empty.rotation_euler.z = np.pi / 4
    assert [read_mask(photo).getpixel(at) for at in ((120, 280), (120, 320))] == [0, 255]
    Image.fromarray(np.array([[255, 0], [255, 255]], np.uint8).repeat(20, 0).repeat(20, 1)).save(
        tmp_path / "m.png"
    )
    api.load_mask(photo, tmp_path / "m.png")
    assert [read_mask(photo).getpixel(at) for at in ((SIZE - 9, 9), (9, 9), (100, 300))] == [0, 255, 0]
    Image.new("L", (10, 30)).save(tmp_path / "tall.png")
    with pytest.raises(api.LikenessError, match="another shape"):
        api.load_mask(photo, tmp_path / "tall.png")
    api.clear_masks(photo)
    assert read_mask(photo) is None
    api.use_pixels(photo, False)
    for task in (api.refine, api.match_colour):
        with pytest.raises(api.LikenessError, match="left out"):
            task(head)


def test_cancelling_leaves_the_scene_as_it_was(fitted, snapshot):
    head, _ = fitted
    before = snapshot()
    for job in (refine_job(head), bake_texture_job(head, 256)):
        while next(job).fraction < 0.5:
            pass
        job.close()
    assert snapshot() == before


def test_a_head_without_photos_cannot_be_refined(head):
    with pytest.raises(api.LikenessError, match="not fitted to a photo"):
        api.refine(head)


def test_a_bake_keeps_what_it_could_not_make_again(fitted, tmp_path):
    head, _ = fitted
    first = api.bake_texture(head, 256)
    assert bake_would_replace(head) is None
    twin = head.copy()
    twin.data = head.data.copy()
    bpy.context.collection.objects.link(twin)
    assert "no photos" in bake_would_replace(twin)
    with pytest.warns(LikenessWarning, match="stays in the file"):
        generic = api.bake_texture(twin, 256)
    assert head["likeness"]["texture"] == first != generic
    assert bake_would_replace(twin) is None

    generic.pixels[:4] = (0, 0, 1, 1)
    assert "edited" in bake_would_replace(twin)
    generic.pack()
    assert "painted" in bake_would_replace(twin)
    with pytest.warns(LikenessWarning, match="earlier"):
        api.bake_texture(twin, 256)
    name = generic.name
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "kept.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "kept.blend"))
    assert bpy.data.images[name].pixels[2] > 0.9


def test_a_bake_leaves_the_colour_that_the_artist_chose(fitted):
    head, _ = fitted
    api.set_colour(head, [1.0])
    api.bake_texture(head, 256)
    assert api.get_colour(head)[0] == 1
    api.match_colour(head)
    assert "colour_chosen" not in head["likeness"]


@pytest.mark.slow
def test_colours_come_out_right_under_aces():
    code = """
import bpy, numpy as np
from likeness import api
from likeness.engine.appearance.colour import colour_model
from likeness.scene.models.head import head_model
head = api.new_head()
colours = colour_model(head_model(head))
# The ACES transform from linear sRGB to ACEScg.
to_acescg = np.array([[0.6131, 0.3395, 0.0474], [0.0702, 0.9164, 0.0135], [0.0206, 0.1096, 0.8698]])
expected = to_acescg @ colours.vertex_colours(np.array(api.get_colour(head)))[0]
assert np.allclose(head.data.color_attributes["Colour"].data[0].color[:3], expected, atol=0.002)
assert "sRGB" in api.bake_texture(head, 256).colorspace_settings.name
assert all(head["likeness"][name].colorspace_settings.is_data for name in ("roughness", "normal", "ageing"))
print("checked")
"""
    environment = os.environ | {"OCIO": "ocio://cg-config-latest"}
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True, env=environment)
    assert "checked" in done.stdout, done.stderr
