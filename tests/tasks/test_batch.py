import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support.open_files import hold_open

from likeness import api
from likeness.cli import main
from likeness.engine.errors import LikenessWarning
from likeness.engine.geometry.obj import parse_vertices
from likeness.engine.models.files import save_model
from likeness.tasks.batch import pool
from likeness.tasks.batch.items import find_items


@pytest.fixture
def photos(tmp_path):
    (tmp_path / "photos").mkdir()
    return tmp_path / "photos"


def fill(folder, astronaut, *names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copy(astronaut, folder / name)


def summary(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def heads(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("*.obj")}


@pytest.fixture
def stand_in_workers(monkeypatch):
    """Workers that start at once and write empty heads. One crashes on `crash`, and one hangs on `hang`."""
    code = """
import json, os, pathlib, sys, time
from likeness.tasks.batch.items import Item
for line in sys.stdin:
    item = Item(**json.loads(line))
    if "crash" in item.name:
        print("out of memory", file=sys.stderr, flush=True)
        os._exit(9)
    time.sleep(60 if "hang" in item.name else 0)
    pathlib.Path(item.output).touch()
    item.record("ok")
"""
    monkeypatch.setattr(pool, "_command", lambda: [sys.executable, "-P", "-c", code])


def test_people_and_their_file_names(photos, astronaut):
    fill(
        photos,
        astronaut,
        "a.jpg",
        "a.png",
        "B.JPG",
        "b.JPG",
        "c.heic",
        "d/1.jpg",
        "d/2.png",
        "._e.jpg",
        "f.txt",
    )
    fill(photos, astronaut, "out/contact_sheet.jpg")
    items = find_items(photos, photos / "out", "obj", {})
    assert {item.name: len(item.photos) for item in items} == {
        "a.jpg": 1,
        "a.png": 1,
        "B.JPG": 1,
        "b.JPG": 1,
        "c.heic": 1,
        "d": 2,
    }
    outputs = {Path(item.output).name.lower() for item in items}
    assert len(outputs) == 6 and outputs > {"a.jpg.obj", "a.png.obj", "c.obj", "d.obj"}


def test_a_bad_photo_costs_only_itself_and_a_second_run_repeats_nothing(
    scene, photos, astronaut, tmp_path, capsys
):
    fill(photos, astronaut, "two views/1.png", "two views/2.png")
    Image.open(astronaut).resize((600, 512)).save(photos / "=SUM(1).png")
    (photos / "broken.jpg").write_text("no photo")
    out = tmp_path / "out"
    command = ["batch", str(photos), "-o", str(out), "--format", "obj", "--jobs", "1"]
    assert main(command) == 1
    assert "broken.jpg is not a picture" in capsys.readouterr().err
    rows = summary(out / "summary.csv")
    assert {name: (row["status"], row["fitted"]) for name, row in rows.items()} == {
        "'=SUM(1).png": ("ok", "1"),
        "broken.jpg": ("failed", ""),
        "two views": ("ok", "2"),
    }
    api.save_head(api.fit(sorted((photos / "two views").iterdir()), refine=False), tmp_path / "alone.obj")
    alone, batched = (
        parse_vertices(path.read_text()) for path in (tmp_path / "alone.obj", out / "two views.obj")
    )
    np.testing.assert_allclose(batched, alone, atol=1e-4)
    assert Image.open(out / "contact_sheet.jpg").size == (768, 144)
    before = heads(out)
    (photos / "broken.jpg").unlink()
    assert main(command) == 0
    assert heads(out) == before and len(before) == 2


def test_a_crashed_or_hung_worker_costs_only_its_item(
    photos, astronaut, tmp_path, stand_in_workers, monkeypatch
):
    fill(photos, astronaut, "a.png", "crash.png", "d.png", "hang.png", "z.png")
    begin = pool.BatchWorker.begin

    def impatient(worker, item):
        monkeypatch.setattr(pool, "ITEM_SECONDS", 0.1 if "hang" in item.name else 900)
        begin(worker, item)

    monkeypatch.setattr(pool.BatchWorker, "begin", impatient)
    rows = api.batch(photos, tmp_path / "out", jobs=1)
    assert [row["status"] for row in rows] == ["ok", "failed", "ok", "failed", "ok"]
    assert rows[1]["message"] == "The worker crashed with status 9. out of memory"
    assert "took over" in rows[3]["message"]


def test_shards_share_the_work_and_changes_are_done_again(photos, astronaut, tmp_path, stand_in_workers):
    fill(photos, astronaut, "a.png", "b.png", "c.png")
    out = tmp_path / "out"

    def redone(**options):
        before = heads(out)
        api.batch(photos, out, format="obj", jobs=1, **options)
        return sorted(name for name, stamp in heads(out).items() if stamp != before.get(name))

    assert redone(shard=(1, 2)) == ["a.obj", "c.obj"]
    assert redone(shard=(2, 2)) == ["b.obj"] and list(summary(out / "summary-2of2.csv")) == ["b.png"]
    assert redone() == [] and len(summary(out / "summary.csv")) == 3
    os.utime(photos / "a.png", (0, 0))
    (out / "c.obj").unlink()
    assert redone() == ["a.obj", "c.obj"]
    assert redone(refine=False) == []
    assert len(redone(neutral=True)) == len(redone(neutral=True, refine=True)) == 3


@pytest.mark.parametrize(
    "signature", ["43c2afed562dbc75ac1e", "5aa8880be55d0a9a8322"], ids=["refine=None", "refine=False"]
)
def test_a_run_of_the_first_release_resumes(photos, tmp_path, stand_in_workers, signature):
    (photos / "a.png").write_bytes(b"photo")
    os.utime(photos / "a.png", (0, 0))
    (item,) = find_items(photos, out := tmp_path / "out", "obj", {})
    (out / "a.obj").touch()
    stored = {"version": 1, "signature": signature, "run": "", "status": "ok", "seconds": 7}
    item.state_file(".json").write_text(json.dumps(stored))
    assert api.batch(photos, out, format="obj", model="built-in-1")[0]["seconds"] == 7
    assert api.batch(photos, out, format="obj", model="built-in-1", texture=True)[0]["seconds"] is None


def test_a_raw_file_counts_unless_the_camera_saved_a_jpeg_too(photos, astronaut):
    fill(photos, astronaut, "a.CR2", "a.JPG", "b.dng", "c/1.nef", "c/1.jpg", "c/2.nef")
    found = [[Path(p).name for p in item.photos] for item in find_items(photos, photos / "out", "obj", {})]
    assert found == [["a.JPG"], ["b.dng"], ["1.jpg", "2.nef"]]


def test_a_summary_that_is_open_is_written_beside(photos, astronaut, tmp_path, stand_in_workers, monkeypatch):
    fill(photos, astronaut, "a.png")
    api.batch(photos, out := tmp_path / "out")
    hold_open(monkeypatch, out / "summary.csv")
    with pytest.warns(LikenessWarning, match="summary.csv is open"):
        api.batch(photos, out)
    assert summary(out / "summary-new.csv")["a.png"]["status"] == "ok"


def test_a_model_replaced_under_its_name_is_a_change(photos, astronaut, model, tmp_path, stand_in_workers):
    fill(photos, astronaut, "a.png")
    path, stamps = tmp_path / "model.npz", []
    for scale in (1, 1, 1.01):
        save_model(replace(model, mean=model.mean * scale), path)
        api.batch(photos, tmp_path / "out", format="obj", jobs=1, model=path)
        stamps.append(heads(tmp_path / "out"))
    assert stamps[0] == stamps[1] != stamps[2]


@pytest.mark.parametrize(
    ("folder", "output", "message"),
    [("gone", "out", "not a folder"), ("photos", "photos", "mix"), ("photos", "out", "no photos")],
)
def test_bad_folders(photos, tmp_path, folder, output, message):
    with pytest.raises(api.LikenessError, match=message):
        api.batch(tmp_path / folder, tmp_path / output)
    assert not (tmp_path / "out").exists()


def wait_for_a_head(folder):
    deadline = time.monotonic() + 120
    while not list(folder.glob(".likeness/*.json")):
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.slow
def test_a_killed_run_resumes(photos, astronaut, tmp_path):
    fill(photos, astronaut, *(f"{number}.png" for number in range(5)))
    out = tmp_path / "out"
    command = [
        Path(sys.executable).with_name("likeness"),
        "batch",
        photos,
        "-o",
        out,
        "--format=obj",
        "--jobs=1",
    ]
    with subprocess.Popen(command, start_new_session=True) as run:
        wait_for_a_head(out)
        os.killpg(run.pid, signal.SIGKILL)
    before = heads(out)
    assert 0 < len(before) < 5
    subprocess.run(command, check=True)
    assert len(heads(out)) == 5 and heads(out)["0.obj"] == before["0.obj"]
    assert len({path.stat().st_size for path in out.glob("*.obj")}) == 1


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_still_finishes(photos, astronaut, tmp_path):
    from distributed import Client, LocalCluster

    from likeness.tasks.batch import batch_job

    fill(photos, astronaut, *(f"{number}.png" for number in range(8)))
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, local_directory=tmp_path, **local) as cluster,
        Client(cluster) as client,
    ):
        processes = client.run(os.getpid)
        job = batch_job(photos, tmp_path / "out", "obj", {}, scheduler=cluster.scheduler_address)
        next(progress for progress in job if progress.fraction > 0)
        busy = next(address for address, tasks in client.processing().items() if tasks)
        os.kill(processes[busy], signal.SIGKILL)
        list(job)
    assert [row["status"] for row in summary(tmp_path / "out" / "summary.csv").values()] == ["ok"] * 8
    assert len(heads(tmp_path / "out")) == 8
