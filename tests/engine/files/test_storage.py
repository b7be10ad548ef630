"""Windows' refusals are simulated, so that these run everywhere."""

import os
from pathlib import Path

import pytest
from support.open_files import hold_open

from likeness.engine.errors import LikenessError
from likeness.engine.files.storage import FileInUseError, check_writable, staged


def contents(folder):
    return {file.name: file.read_text() for file in folder.iterdir()}


def write(path, *side_files):
    with staged(path) as scratch:
        for name in (path.name, *side_files):
            scratch.with_name(name).write_text("new")


def test_a_brief_reader_is_waited_for(tmp_path, monkeypatch):
    (file := tmp_path / "state.json").write_text("old")
    hold_open(monkeypatch, file, attempts=4)
    write(file)
    assert contents(tmp_path) == {"state.json": "new"}


@pytest.mark.parametrize("busy", ["head.obj", "head.mtl", "skin.jpg"])
def test_a_file_that_stays_open_is_named_and_all_stay_as_they_were(tmp_path, monkeypatch, busy):
    before = dict.fromkeys(("head.obj", "head.mtl", "skin.jpg"), "old")
    for name, text in before.items():
        (tmp_path / name).write_text(text)
    hold_open(monkeypatch, tmp_path / busy)
    with pytest.raises(FileInUseError, match=f"{busy} is open in another program"):
        write(tmp_path / "head.obj", "a new one.jpg", "head.mtl", "skin.jpg")
    assert contents(tmp_path) == before


def test_a_missing_drive_is_named(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(LikenessError, match="drive is missing"):
        patch.setattr(Path, "exists", lambda _: False)
        check_writable(tmp_path / "head.glb")


def test_a_folder_that_cannot_be_written_is_tried_once(tmp_path, monkeypatch):
    attempts, mkdir = [], Path.mkdir

    def refuse(folder, *arguments, **options):
        if folder.parent != tmp_path:
            return mkdir(folder, *arguments, **options)
        attempts.append(folder)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "mkdir", refuse)
    with pytest.raises(LikenessError, match="Access is denied; choose another place"):
        write(tmp_path / "head.glb")
    assert len(attempts) == 1


@pytest.mark.skipif(os.name == "nt", reason="Windows has no modes to compare")
def test_the_scratch_folder_is_as_open_as_any_other(tmp_path):
    """On Windows, Python turns the mode 0o700 into an ACL that the files inherit."""
    (tmp_path / "ordinary").mkdir()
    with staged(tmp_path / "head.glb") as scratch:
        assert scratch.parent.stat().st_mode == (tmp_path / "ordinary").stat().st_mode
