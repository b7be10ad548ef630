"""`likeness fit` in a process of its own, where it solves in a second one while Blender starts."""

import json
import os
import subprocess
import sys

import pytest
from support.portraits import blank_photo

from likeness import api


def command(*arguments, folder, **environment):
    line = [sys.executable, "-P", "-c", "from likeness import cli; cli.run()", *map(str, arguments)]
    return subprocess.run(
        line, cwd=folder, env=os.environ | environment, capture_output=True, text=True, timeout=120
    )


def test_it_gives_the_head_that_a_script_gets_and_prints_nothing(scene, astronaut, tmp_path):
    done = command("fit", astronaut, "-o", "head.glb", "--report", "report.json", folder=tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    found = json.loads((tmp_path / "report.json").read_text())["identity"]
    assert found == pytest.approx(api.get_report(api.fit(astronaut))["identity"], abs=0.02)
    assert b"mouthSmileLeft" in (tmp_path / "head.glb").read_bytes()


def test_bad_input_is_still_one_line(tmp_path):
    done = command("fit", blank_photo(tmp_path / "blank.png"), "-o", "head.glb", folder=tmp_path)
    assert done.returncode == 1
    assert done.stderr.startswith("likeness: No face was found") and done.stderr.count("\n") == 1
    assert not (tmp_path / "head.glb").exists()


def test_a_console_that_cannot_show_a_name_does_not_fail_the_command(astronaut, tmp_path):
    (tmp_path / "photos").mkdir()
    (tmp_path / "photos" / "one.png").write_bytes(astronaut.read_bytes())
    done = command("batch", "photos", "-o", "頭", "--format=obj", folder=tmp_path, PYTHONIOENCODING="cp1252")
    assert (done.returncode, done.stdout) == (0, "1 of 1 heads are in \\u982d\n")
