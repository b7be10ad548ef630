import bpy
import numpy as np
import pytest
from scipy.spatial import cKDTree
from support.shared_data import DATA, SCANS, needs_shared

from likeness.benchmarks.fitting.scoring import mesh_distances
from likeness.cli import main
from likeness.engine.appearance.visibility import solid_triangles
from likeness.engine.geometry.obj import parse_vertices
from likeness.engine.scans.template import template_of
from likeness.tools.synthetic.scanners import known_scan, random_placement


def test_keep_frame_gives_the_scans_own_coordinates(scene, model, tmp_path, capsys):
    known = known_scan(model, model.random_face(1), count=20_000, placement=random_placement(1, 1.0))
    np.savetxt(scan := tmp_path / "scan.xyz", known.scan.points, "%.3f")
    names = ("eye_outer_right", "eye_outer_left", "nose_tip", "chin_front")
    points = known.placement.apply(model.landmark_points(*names).on(known.vertices))
    rows = [f"{name},{x},{y},{z}\n" for name, (x, y, z) in zip(names, points, strict=True)]
    (marks := tmp_path / "marks.csv").write_text("name,x,y,z\n" + "".join(rows))
    assert (
        main(["scan", str(scan), "-o", str(tmp_path / "head.obj"), "--keep-frame", "--landmarks", str(marks)])
        == 0
    )
    vertices = parse_vertices((tmp_path / "head.obj").read_text())
    face = template_of(model).faceness > 0.99
    assert np.median(cKDTree(known.placement.apply(known.vertices)).query(vertices[face])[0]) < 1.2
    assert "Scanned in mm" in capsys.readouterr().out
    (space,) = (area.spaces.active for area in bpy.data.screens["Layout"].areas if area.type == "VIEW_3D")
    assert space.region_3d.view_location == bpy.context.object.location
    assert space.region_3d.view_distance == pytest.approx(560, rel=0.01)


@pytest.mark.parametrize(("output", "message"), [("head.glb", "is empty"), ("scan.obj", "the scan itself")])
def test_bad_input_is_one_line_and_no_file(scene, tmp_path, capsys, output, message):
    (scan := tmp_path / "scan.obj").touch()
    assert main(["scan", str(scan), "-o", str(tmp_path / output)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert [(path, path.stat().st_size) for path in tmp_path.iterdir()] == [(scan, 0)]


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "pattern", "median"),
    [("james", "original/*.obj", 0.15), *((name, "damaged.ply", 0.25) for name in SCANS)],
)
def test_real_scans(scene, model, tmp_path, name, pattern, median):
    folder, output = DATA / "scans" / name, tmp_path / "head.obj"
    assert main(["scan", str(next(folder.glob(pattern))), "-o", str(output), "--texture-size", "0"]) == 0
    vertices = 1000 * parse_vertices(output.read_text())
    errors = mesh_distances(vertices, solid_triangles(model)[0], np.loadtxt(folder / "face_points.xyz"))
    assert np.median(errors) < median
    assert (errors < 1).mean() > 0.95
