"""The report on the installation: it names what is broken, goes on after it, and gives nobody away."""

import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
import pytest

from likeness.cli import main
from likeness.tasks import doctor


def problems():
    return {finding.subject: finding.text for finding in doctor.examine() if finding.broken}


def test_a_sound_installation_has_no_problem(addon, snapshot, capsys):
    assert main(["doctor"]) == 0
    printed, before = capsys.readouterr().out, snapshot()
    for line in (f"Blender: {bpy.app.version_string}", f"numpy: {np.__version__}", "Detector: finds the"):
        assert line in printed
    assert bpy.ops.likeness.doctor("INVOKE_DEFAULT") == {"FINISHED"}
    assert printed in capsys.readouterr().out
    assert snapshot() == before


def test_a_worker_that_cannot_start_is_a_problem(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no python"))
    assert list(problems()) == ["Worker"]


def test_it_runs_without_any_library(tmp_path):
    """Each library fails as a broken one does, with its own path in the message."""
    folder = tmp_path / "Anna O'Brien" / "site packages"
    folder.mkdir(parents=True)
    for name in ("bpy", "numpy", "scipy", "PIL", "pi_heif", "pymediainfo", "cv2"):
        (folder / f"{name}.py").write_text("raise OSError(f'{__file__}: invalid ELF header')")
    code = f"import sys; sys.path.insert(0, {str(folder)!r}); from likeness.cli import run; run()"
    done = subprocess.run([sys.executable, "-P", "-c", code, "doctor"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (1, "")
    assert "numpy: PROBLEM: OSError: .../numpy.py: invalid ELF header" in done.stdout
    assert "all whole" in done.stdout and "Detector: PROBLEM" in done.stdout
    assert "Brien" not in done.stdout and tmp_path.name not in done.stdout


def test_lost_folders_and_damaged_data_are_named_but_not_their_places(tmp_path, monkeypatch):
    client = tmp_path / "Anna Smith"
    client.write_text("a file where folders should be")
    (tmp_path / "skin.npz").write_bytes((doctor.ASSETS / "skin.npz").read_bytes()[:-100])
    monkeypatch.setenv("LIKENESS_CACHE", str(client))
    monkeypatch.setattr(doctor, "preferred_path", lambda name: tmp_path / f"{name} of Anna")
    monkeypatch.setattr(doctor, "ASSETS", tmp_path)
    found = problems()
    assert found.keys() == {"Data", "Model", "Cache", "Detector"}
    assert "skin.npz" in found["Data"] and ".tflite is missing" in found["Detector"]
    assert "Anna" not in str(found) and tmp_path.name not in str(found)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"No module in C:\Users\Sean O'Brien\AppData\x.dll", "No module in .../x.dll"),
        (
            r"[WinError 5] Access is denied: 'D:\\Client X\\a.npz'",
            "[WinError 5] Access is denied: '.../a.npz'",
        ),
        (r"cannot load \\studio\share\a.pyd", "cannot load .../a.pyd"),
        (
            "dlopen(/Users/bo/a.so):\n not loaded: /opt/b c/d.dylib",
            "dlopen(.../a.so): not loaded: .../d.dylib",
        ),
        ("/srv/x/a.dll fails; see https://aka.ms/vs/x.exe", ".../a.dll fails; see https://aka.ms/vs/x.exe"),
        ("owned by Anna, says Hannah", "owned by ..., says Hannah"),
        (f"nothing in {Path.home()}", "nothing in ..."),
    ],
)
def test_anonymised(text, expected, monkeypatch):
    monkeypatch.setenv("LOGNAME", "anna")
    assert doctor.anonymised(text) == expected
