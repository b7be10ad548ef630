"""The manual's commands and scripts run, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys

import bpy
import pytest
from PIL import Image

from likeness import api
from likeness.cli import main
from likeness.tools.extension import ROOT

PAGES = [ROOT / "README.md", ROOT / "NOTICES.md", *sorted(ROOT.glob("docs/*.md"))]
# The other pages need scans, videos or ratings, and are run beside the tests of their subject.
RUN_HERE = ("README.md", "docs/batch.md", "docs/scripting.md")


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


@pytest.mark.slow
@pytest.mark.parametrize("page", RUN_HERE)
def test_examples(scene, astronaut, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "photos").mkdir()
    for name in ("photo", "front", "side", "photos/one"):
        Image.open(astronaut).convert("RGB").save(f"{name}.jpg")
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.M | re.S)
    assert blocks
    for language, code in blocks:
        if language == "python":
            exec(code, {})
        for line in re.findall(r"^likeness (.*)", code, re.MULTILINE):
            assert main(shlex.split(line, comments=True)) == 0, line


@pytest.mark.slow
def test_the_demo(scene):
    subprocess.run([sys.executable, ROOT / "tools" / "dev.py", "demo"], check=True, timeout=600)
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "out" / "astronaut.blend"))
    assert api.get_report(*api.find_heads())["views"][0]["fitted"]
    assert Image.open(ROOT / "out" / "astronaut.png").width > 1000
