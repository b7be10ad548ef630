import json

import bpy
import numpy as np
import pytest
from support.training import drawn_faces, head_folder, head_object

from likeness.benchmarks.learning.registration import raw_scan
from likeness.cli import main
from likeness.engine.geometry.obj import parse_vertices
from likeness.engine.models.files import load_model
from likeness.engine.scans.wavelet_model import wavelets_of
from likeness.scene.exporting.blend import save_blend
from likeness.tools.synthetic.scanners import write_ply


def likeness(*arguments):
    return main([str(argument) for argument in arguments])


def test_labels_in_the_folder_become_sliders_with_units(model, scene, tmp_path, capsys):
    faces, ages = head_folder(tmp_path / "heads", model, 4), [20, 30, 45, 70]
    (tmp_path / "heads" / "labels.csv").write_text(
        "head,age\n" + "".join(f"head{n},{a}\n" for n, a in enumerate(ages))
    )
    (tmp_path / "heads" / "empty.obj").touch()
    assert likeness("learn", tmp_path / "heads", "-o", tmp_path / "m.npz", "--no-report", "--no-align") == 0
    printed = capsys.readouterr()
    assert "3 components from 4 heads" in printed.out and "skipped empty: empty.obj is empty" in printed.err
    assert not (tmp_path / "m.html").exists()

    assert likeness("new", "--model", tmp_path / "m.npz", "--set", "age=60y", "-o", tmp_path / "old.obj") == 0
    slope = np.tensordot(ages - np.mean(ages), faces, 1) / (4 * np.var(ages))
    moved = 1000 * parse_vertices((tmp_path / "old.obj").read_text()) - load_model(tmp_path / "m.npz").mean
    assert moved == pytest.approx(slope * (60 - np.mean(ages)), abs=0.3)


def test_a_blend_by_collection_or_by_object(model, scene, tmp_path, capsys):
    scene.collection.children.link(cast := bpy.data.collections.new("Cast"))
    for number, face in enumerate(drawn_faces(model, 2)):
        head_object(cast, f"head{number}", model, face)
    head_object(
        scene.collection, "Keyed", model, model.mean, {"a": model.identity[0], "b": model.identity[1]}
    )
    save_blend(tmp_path / "studio.blend")
    command = ["learn", tmp_path / "studio.blend", "-o", tmp_path / "m.npz", "--no-report"]
    assert [
        likeness(*command, *more)
        for more in (["--collection", "Cast"], ["--object", "Keyed"], ["--object", "x"])
    ] == [0, 0, 1]
    printed = capsys.readouterr()
    assert (
        "from 2 heads" in printed.out and "from 3 heads" in printed.out and "has no object x" in printed.err
    )


@pytest.mark.slow
def test_from_raw_scans_to_a_fitted_edited_and_exported_head(model, scene, tmp_path, astronaut, capsys):
    (folder := tmp_path / "scans").mkdir()
    names = ("eye_outer_right", "eye_outer_left", "nose_tip", "mouth_corner_right", "mouth_corner_left")
    for seed, face in enumerate(drawn_faces(model, 5)):
        scan, placement = raw_scan(model, seed, colours=model.colours * (0.6 + 0.15 * seed))
        write_ply(folder / f"{seed}.ply", scan)
        if seed:  # the first is searched, which is slow, and the others have landmarks beside them
            points = placement.apply(model.landmark_points(*names).on(face))
            rows = (f"{name},{x},{y},{z}\n" for name, (x, y, z) in zip(names, points, strict=True))
            (folder / f"{seed}.landmarks.csv").write_text("name,x,y,z\n" + "".join(rows))
    (folder / "cut.ply").write_bytes((folder / "0.ply").read_bytes()[:5000])
    studio = tmp_path / "studio.npz"
    assert likeness("learn", folder, "-o", studio, "--wavelets") == 0
    assert "skipped cut" in capsys.readouterr().err
    learned = load_model(studio)
    assert (len(learned.identity), learned.expression_names) == (4, model.expression_names)
    assert wavelets_of(learned).models.core.shape == (65 * 65, 3, 3, 3) and learned.wavelets
    cheek = learned.landmark_points("jaw_5_left")
    assert cheek.on(learned.colours) == pytest.approx(0.9 * cheek.on(model.colours), rel=0.1)
    assert np.abs(cheek.on(learned.colour_basis[0])) == pytest.approx(0.21 * cheek.on(model.colours), rel=0.2)

    blend, report = tmp_path / "head.blend", tmp_path / "fit.json"
    assert likeness("fit", astronaut, "--model", studio, "--texture", "--report", report, "-o", blend) == 0
    assert json.loads(report.read_text())["model"] == "studio"
    shapes = []
    for number, setting in enumerate(("pc1=0", "pc1=2")):
        assert likeness("edit", blend, "--set", setting, "jawOpen=0", "-o", tmp_path / f"{number}.obj") == 0
        shapes.append(1000 * parse_vertices((tmp_path / f"{number}.obj").read_text()))
    assert np.abs(shapes[1] - shapes[0] - 2 * learned.identity[0]).mean() < 0.1
    assert likeness("edit", blend, "--set", "nose_width=1", "-o", tmp_path / "head.glb") == 0
    assert b"jawOpen" in (tmp_path / "head.glb").read_bytes()


@pytest.mark.parametrize("corners", ["1 2 3", "3 2 1"])
def test_meshes_that_are_no_faces_still_give_sliders_and_a_report(scene, tmp_path, capsys, corners):
    for size in range(1, 8):
        (tmp_path / f"{size}.obj").write_text(f"v 0 0 0\nv 1.{size} 0 0\nv 0 1 0\nf {corners}\n")
    assert likeness("learn", tmp_path, "-o", tmp_path / "m.npz", "--no-align") == 0
    assert "No face was found" in capsys.readouterr().err and (tmp_path / "m.html").is_file()
    assert np.abs(load_model(tmp_path / "m.npz").identity[:, 1, 0]) == pytest.approx([20], rel=0.01)
