import shutil

import bpy
import pytest

from likeness import api
from likeness.engine.geometry.transforms import Similarity
from likeness.scene.base.units import AXES
from likeness.scene.scans.captures import shows_distances
from likeness.tools.downloads import sample_clip
from likeness.tools.synthetic.scanners import known_scan, write_ply


@pytest.fixture
def scan_file(model, tmp_path):
    """Upright in Blender, in metres."""
    known = known_scan(model, model.random_face(1), count=20_000, placement=Similarity(0.001, AXES, 0.0))
    return write_ply(tmp_path / "scan1.ply", known.scan)


def test_fit_the_selected_scan_and_show_its_distance(addon, scan_file):
    assert not bpy.ops.likeness.fit_scan.poll()
    bpy.ops.wm.ply_import(filepath=str(scan_file))
    assert bpy.ops.likeness.fit_scan() == {"FINISHED"}
    assert [bpy.context.object] == api.find_heads()
    assert not bpy.ops.likeness.fit_scan.poll()
    for shown in (True, False):
        bpy.ops.likeness.show_scan_distance()
        assert shows_distances(bpy.context.object) == shown


@pytest.mark.parametrize("name", ["fit_scan_file", "track_video", "track_scans"])
def test_a_missing_file_is_reported(addon, snapshot, tmp_path, name):
    before = snapshot()
    with pytest.raises(RuntimeError, match="check the path"):
        getattr(bpy.ops.likeness, name)(filepath=str(tmp_path / "gone"))
    assert snapshot() == before


@pytest.mark.slow
def test_marking_fitting_cancelling_and_tracking_in_the_application(application, scan_file):
    shutil.copy(scan_file, application.folder)
    shutil.copy(sample_clip(), application.folder / "clip.mp4")
    application.run(f"""
        def press_button(name, **options):
            with ui.in_viewport():
                getattr(bpy.ops.likeness, name)("INVOKE_DEFAULT", True, **options)

        def steps():
            bpy.data.batch_remove(list(bpy.data.objects))
            bpy.ops.wm.ply_import(filepath="{application.folder}/scan1.ply")
            scan = bpy.context.object
            with ui.in_viewport():
                bpy.ops.view3d.view_axis(type="FRONT")
                bpy.ops.view3d.view_selected()
            yield from ui.show_sidebar(only=["Scan", "Motion"])
            press_button("mark_scan")
            for x, z in ((-0.045, 0.033), (0.045, 0.033), (0, 0), (-0.025, -0.037), (0.025, -0.037)):
                yield from ui.click(*ui.on_screen((x, -0.09, z)))
            assert len(scan.children) == 5 and all(-0.13 < one.location.y < -0.06 for one in scan.children)

            press_button("fit_scan")
            yield from ui.press("ESC")
            yield from ui.wait_for_jobs()
            assert not api.find_heads()
            press_button("fit_scan", keep_frame=True)
            yield from ui.wait_for_jobs()
            (head,) = api.find_heads()
            assert api.scan_report(head)["median_mm"] < 0.2

            press_button("track_video", filepath="{application.folder}/clip.mp4")
            yield from ui.wait_for_jobs()
            bpy.context.scene.frame_set(60)
            assert api.get_sliders(head)["jawOpen"] > 0.7
            yield from ui.wait()
    """)
