from dataclasses import replace

import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix
from scipy.spatial import cKDTree

from likeness import api
from likeness.engine.scans.alignment import SAME_PLACE
from likeness.engine.scans.template import template_of
from likeness.scene.models.eyes import read_eye_look
from likeness.scene.models.following import follow_face
from likeness.scene.scans.captures import DISTANCE_MAP
from likeness.scene.scans.marks import read_marks
from likeness.scene.scans.meshes import read_scan
from likeness.tasks.scans import fit_scan_job
from likeness.tools.synthetic.scanners import known_scan, write_ply


def cloud_object(points):
    mesh = bpy.data.meshes.new("Scan")
    mesh.from_pydata(points.tolist(), [], [])
    bpy.context.collection.objects.link(scan := bpy.data.objects.new("Scan", mesh))
    return scan


@pytest.fixture
def scan(scene, model):
    """With its mouth open, in millimetres, turned, shrunk and moved by its object's matrix."""
    face = replace(model.random_face(3), expression=0.6 * (np.array(model.expression_names) == "jawOpen"))
    made = cloud_object(known_scan(model, face, count=30_000, placement=SAME_PLACE).scan.points)
    made.matrix_world = Matrix.LocRotScale((4, 5, 6), Euler((1, 2, 3)), (0.1,) * 3)
    return made


def test_a_head_is_left_on_a_scan_in_the_scene(scan, model, snapshot):
    before, points = snapshot()[0], read_scan([scan], "").points
    head = api.fit_scan(scan, keep_frame=True)
    follow_face(head, model)
    template = template_of(model)
    on_face = template.samples[template.central].on(read_scan([head], "").points)
    assert np.quantile(cKDTree(points).query(on_face)[0], 0.9) < 0.15  # cm; the points are 0.15 apart
    sliders = api.get_sliders(head)
    assert (sliders["Detail"], sliders["jawOpen"]) == pytest.approx((1, 0.6), abs=0.08)
    assert api.scan_report(head)["unit"] == "cm"
    assert api.scan_report(head)["median_mm"] < 0.15
    layer = head.data.color_attributes[DISTANCE_MAP]
    assert np.ptp(layer.data[model.mean[:, 2].argmin()].color[:3]) == 0  # grey
    assert np.argmax(layer.data[model.mean[:, 2].argmax()].color[:3]) in (1, 2)
    assert [state for state in snapshot()[0] if state[0] == "Scan"] == before
    assert np.array_equal(read_scan([scan], "").points, points)


def test_cancelling_changes_nothing(scan, snapshot):
    before, job = snapshot(), fit_scan_job(scan)
    while next(job).fraction < 0.4:
        assert snapshot() == before
    job.close()
    assert snapshot() == before


def test_landmark_empties_follow_the_scan_and_are_used(scan):
    api.place_scan_landmark(scan, "nose_tip", (1, 2, 3)).name = "Renamed"
    api.place_scan_landmark(scan, "chin", (0, 0, 0)).hide_set(True)
    bpy.context.collection.objects.link(own := bpy.data.objects.new("Eye Outer Left.001", None))
    own.parent = scan
    scan.location.x += 1
    landmarks = read_marks(scan)
    assert landmarks.keys() == {"nose_tip", "eye_outer_left"}
    assert landmarks["nose_tip"] == pytest.approx((2, 2, 3), abs=1e-4)
    with pytest.raises(api.LikenessError, match="2 of the 4 landmarks"):
        api.fit_scan(scan)


def test_the_colour_is_baked_where_it_belongs(scene, model, tmp_path):
    colours = np.where(model.mean[:, 1:2] > 65, (0.1, 0.5, 0.1), (0.5, 0.3, 0.2))
    colours[model.part_mask("eyes")] = (0.1, 0.2, 0.4)
    path = write_ply(tmp_path / "scan.ply", known_scan(model, model.average_face(), colours=colours).scan)
    head = api.fit_scan(path, texture_size=256, neutral=True)
    pixels = np.array(head["likeness"]["texture"].pixels).reshape(256, 256, 4)[:, :, :3] ** 2.2

    def at(place):
        u, v = model.uvs[np.linalg.norm(model.mean[model.corners] - place, axis=1).argmin()]
        return pixels[int(v * 256), int(u * 256)]

    assert at((0, 85, 90)) == pytest.approx((0.1, 0.5, 0.1), abs=0.03)
    assert at((45, -10, 80)) == pytest.approx((0.5, 0.3, 0.2), abs=0.03)
    assert at((0, -85, -70)) == pytest.approx((0.5, 0.3, 0.2), abs=0.1)  # unseen
    assert read_eye_look(head).iris == pytest.approx((0.1, 0.2, 0.4), abs=0.04)
    assert head.matrix_world == Matrix()


def test_what_is_no_scan_is_refused(head):
    bpy.ops.object.empty_add()
    with pytest.raises(api.LikenessError, match="not a mesh or a point cloud"):
        api.fit_scan(bpy.context.object)
    with pytest.raises(api.LikenessError, match="cannot be 7 pixels"):
        api.fit_scan(head, texture_size=7)
    with pytest.raises(api.LikenessError, match="not fitted to a scan"):
        api.scan_report(head)
