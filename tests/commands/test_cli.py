import json
import os
import subprocess
import sys

import bpy
import pytest
from support.portraits import blank_photo, group_photo
from support.shared_data import DATA, needs_shared

from likeness import api
from likeness.cli import main
from likeness.engine.landmarks.files import read_landmarks


@pytest.fixture
def likeness(scene, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line, *more: main([*line.split(), *map(str, more)])


def opened_sliders(path):
    bpy.ops.wm.open_mainfile(filepath=str(path))
    return api.get_sliders(*api.find_heads())


def test_detect_then_fit_with_a_report_and_a_preview(likeness, astronaut, tmp_path):
    assert likeness("detect -o points.pts", astronaut) == 0
    options = "--landmarks points.pts --neutral --report r.json --preview p.png -o deep/head.blend"
    assert likeness(f"fit {options}", astronaut) == 0
    report = json.loads((tmp_path / "r.json").read_text())
    assert report["views"][0]["reprojection_error"] < 0.03
    sliders = opened_sliders(tmp_path / "deep" / "head.blend")
    assert sliders["pc1"] == pytest.approx(report["identity"]["pc1"], abs=1e-4)
    assert sliders["mouthSmileLeft"] == 0 < report["views"][0]["expression"]["mouthSmileLeft"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["deep", "p.png", "points.pts", "r.json"]


def test_several_faces_are_mentioned(likeness, astronaut, tmp_path, capsys):
    group_photo(astronaut, tmp_path / "two.png")
    assert likeness("detect two.png -o points.json --face 2") == 0
    assert read_landmarks(tmp_path / "points.json")["nose_tip"][0] < 256
    assert likeness("fit two.png -o head.obj") == 0
    assert capsys.readouterr().err.count("shows 2 faces") == 2


def test_new_then_edit_in_place(likeness, model, tmp_path):
    assert likeness("new -o a.blend --seed 5 --set pc1=2 jawOpen=0.5") == 0
    assert likeness("edit a.blend -o a.blend --set pc1=-1 --set weight=1") == 0
    sliders = opened_sliders(tmp_path / "a.blend")
    expected = [-1, model.random_face(5).identity[1], 0.5, 1]
    assert [sliders[name] for name in ("pc1", "pc2", "jawOpen", "weight")] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit gone.jpg -o a.blend --report r.json", "does not exist"),
        ("fit blank.png -o a.blend --report r.json", "No face"),
        ("fit blank.png -o a.stl", "use .blend"),
        ("fit blank.png -o a.glb --preview p.pdf", "use .png"),
        ("fit blank.png -o a.glb --preview blank.png", "would overwrite"),
        ("fit blank.png blank.png -o a.glb --landmarks a.pts", "one for each photo"),
        ("fit blank.png -o a.glb --model gone.npz", "does not exist"),
        ("detect blank.png -o a.pts", "No face"),
        ("new -o blank.png/a.blend", "not a folder"),
        ("new -o a.blend --set nose_wdth=1", "nose_width"),
        ("new -o a.blend --seed -1", "from 0 up"),
        ("edit blank.png -o a.blend", "no .blend file"),
        ("convert blank.png -o a.obj", ".npz"),
    ],
)
def test_bad_input_gives_one_line_and_no_file(likeness, tmp_path, capsys, line, message):
    blank_photo(tmp_path / "blank.png")
    assert likeness(line) == 1
    (complaint,) = capsys.readouterr().err.splitlines()
    assert message in complaint
    assert [path.name for path in tmp_path.iterdir()] == ["blank.png"]


@pytest.mark.parametrize("line", ["", "fit a.jpg", "new -o a.blend --set pc1", "batch a -o b --shard 0/2"])
def test_bad_usage_gives_status_2(likeness, line):
    assert likeness(line) == 2


def test_help_needs_neither_blender_nor_numpy():
    code = (
        "import sys, likeness.cli as c; c.main(['-h']); sys.exit(bool({'bpy', 'numpy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-P", "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize("entry", ["main", "run"])
def test_the_process_ends_cleanly_after_a_gltf_export(tmp_path, entry):
    command = [sys.executable, "-c", f"from likeness import cli; cli.{entry}()", "new", "-o", "head.glb"]
    private = os.environ | dict.fromkeys(("TMP", "TMPDIR", "TEMP"), str(tmp_path))
    done = subprocess.run(command, cwd=tmp_path, env=private, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    assert [path.name for path in tmp_path.iterdir()] == ["head.glb"]


@needs_shared
def test_a_model_that_is_no_face_makes_a_head_and_says_why_it_fits_no_photo(likeness, astronaut, capsys):
    assert likeness("convert -o other.npz", min((DATA / "basel_format").glob("*.h5"))) == 0
    assert likeness("new -o a.blend --seed 1 --model other.npz") == 0
    assert likeness("edit a.blend -o a.obj --set pc1=1") == 0
    assert likeness("fit -o b.blend --model other.npz", astronaut) == 1
    assert "landmarks" in capsys.readouterr().err
