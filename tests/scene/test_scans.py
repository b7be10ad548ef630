import re

import bpy
import numpy as np
import pytest
from PIL import Image
from scipy.spatial import cKDTree

from likeness.engine.errors import LikenessError
from likeness.engine.scans.colour import colours_at
from likeness.engine.scans.scan import Scan, spread_over
from likeness.scene.scans.files import read_scan_file
from likeness.tools.synthetic.scanners import write_ply

EXPORTS = {
    "binary.ply": lambda path: bpy.ops.wm.ply_export(filepath=path),
    "text.ply": lambda path: bpy.ops.wm.ply_export(filepath=path, ascii_format=True),
    "binary.stl": lambda path: bpy.ops.wm.stl_export(filepath=path),
    "text.stl": lambda path: bpy.ops.wm.stl_export(filepath=path, ascii_format=True),
    "scan.obj": lambda path: bpy.ops.wm.obj_export(filepath=path),
    "scan.glb": lambda path: bpy.ops.export_scene.gltf(filepath=path),
    "scan.fbx": lambda path: bpy.ops.export_scene.fbx(filepath=path),
}


@pytest.fixture
def ball(scene):
    bpy.ops.mesh.primitive_uv_sphere_add(location=(1, 2, 3), scale=(1, 2, 3))
    return bpy.context.object


@pytest.mark.parametrize("name", EXPORTS)
def test_each_format_gives_the_files_own_coordinates_and_leaves_the_scene(ball, snapshot, tmp_path, name):
    EXPORTS[name](str(tmp_path / name))
    before, scan = snapshot(), read_scan_file(tmp_path / name)
    points = np.array([ball.matrix_world @ vertex.co for vertex in ball.data.vertices])
    if name.endswith(("obj", "glb", "fbx")):
        points = points[:, [0, 2, 1]] * (1, 1, -1)
    assert cKDTree(points).query(scan.points)[0].max() < 1e-4
    assert (len(scan.triangles), scan.is_mesh, scan.has_colour) == (960, True, False)
    assert snapshot() == before
    assert bpy.context.selected_objects == [ball] == [bpy.context.object]


@pytest.mark.parametrize("name", EXPORTS)
@pytest.mark.parametrize(("share", "message"), [(0, "empty"), (0.2, "cut short"), (0.97, "cut short")])
def test_a_cut_file_is_refused_in_silence(ball, snapshot, tmp_path, capfd, name, share, message):
    EXPORTS[name](str(path := tmp_path / name))
    content = path.read_bytes()
    end = int(share * len(content))
    path.write_bytes(content[: content.index(b"\n", end) + 5 if share and name.endswith("obj") else end])
    before, _ = snapshot(), capfd.readouterr()
    with pytest.raises(LikenessError, match=message):
        read_scan_file(path)
    assert snapshot() == before
    assert not capfd.readouterr().err


@pytest.mark.parametrize("name", list(EXPORTS)[:5])
def test_nans_are_refused(ball, tmp_path, name):
    ball.location.x, ball.data.vertices[5].co.x = 0, 777.5
    EXPORTS[name](str(path := tmp_path / name))
    content = path.read_bytes().replace(np.float32(777.5).tobytes(), np.float32("nan").tobytes())
    path.write_bytes(re.sub(rb"777\.50*", b"NaN", content))
    with pytest.raises(LikenessError, match="NaN"):
        read_scan_file(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "message"), [("gone.ply", "does not exist"), ("a.png", "use .ply"), ("a.obj", "no points")]
)
def test_other_files_are_refused(scene, tmp_path, name, message):
    for junk in ("a.png", "a.obj"):
        (tmp_path / junk).write_text("Dear reader\n")
    with pytest.raises(LikenessError, match=message):
        read_scan_file(tmp_path / name)


def test_a_clouds_colours_are_linear(scene, tmp_path):
    points = np.random.default_rng(0).random((200, 3))
    scan = read_scan_file(write_ply(tmp_path / "ü scan.PLY", Scan("", points, colours=points)))
    assert scan.colours == pytest.approx(points, abs=0.01)
    assert not scan.is_mesh


@pytest.mark.parametrize("name", ["text.ply", "text.stl", "scan.obj"])
@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("utf-8", "\r"), ("utf-8", " \n")]
)
def test_a_text_file_reads_the_same_after_an_editor_saved_it(ball, tmp_path, name, encoding, end):
    EXPORTS[name](str(path := tmp_path / name))
    before = read_scan_file(path)
    lines = [line for line in path.read_text().splitlines() if not line.startswith(("#", "mtllib", "o "))]
    path.write_bytes("".join(line + end for line in lines).encode(encoding))
    after = read_scan_file(path)
    assert np.array_equal(after.points[after.triangles], before.points[before.triangles])


@pytest.mark.parametrize("name", ["text.ply", "text.stl", "scan.obj"])
def test_decimal_commas_keep_their_decimals(ball, tmp_path, name):
    EXPORTS[name](str(path := tmp_path / name))
    before = read_scan_file(path)
    path.write_text(re.sub(r"(?<!ascii \d)(?<=\d)\.(?=\d)", ",", path.read_text()))
    assert np.array_equal(read_scan_file(path).points, before.points)


@pytest.mark.parametrize("name", ["room.xyz", "room.obj"])
def test_a_scan_too_large_for_the_memory_is_named(scene, tmp_path, monkeypatch, name):
    monkeypatch.setattr("likeness.scene.scans.files.read_xyz", lambda path: np.empty(1 << 55))
    monkeypatch.setattr("likeness.engine.scans.damage._MEMORY_PER_BYTE", 1 << 55)
    (tmp_path / name).write_text("v 1 2 3")
    with pytest.raises(LikenessError, match=f"{name} does not fit in the free memory"):
        read_scan_file(tmp_path / name)


@pytest.mark.parametrize("name", ["scan.obj", "scan.obj in UTF-16", "scan.glb"])
def test_a_texture_is_read_the_right_way_up(ball, tmp_path, name):
    name, _, encoding = name.partition(" in ")
    Image.fromarray(np.repeat([[[255, 0, 0]] * 8, [[0, 0, 255]] * 8], 32, 0).astype(np.uint8)).save(
        tmp_path / "t.png"
    )
    material = bpy.data.materials.new("Painted")
    material.use_nodes = True
    tree, node = material.node_tree, material.node_tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.load(str(tmp_path / "t.png"))
    tree.links.new(node.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Base Color"])
    ball.data.materials.append(material)
    EXPORTS[name](str(tmp_path / name))
    if encoding:
        (tmp_path / name).write_text((tmp_path / name).read_text(), encoding)
    scan = read_scan_file(tmp_path / name)
    chosen, points = spread_over(scan.points, scan.triangles, 200)
    heights, colours = points.on(scan.points)[:, 1] - 3, colours_at(scan, chosen, points)
    assert np.median(colours[heights > 0.5], 0).tolist() == [1, 0, 0]
    assert np.median(colours[heights < -0.5], 0).tolist() == [0, 0, 1]
