"""The manual's commands and scripts run, and its links lead somewhere."""

import ast
import re
import shlex
import subprocess
import sys
from functools import cache
from pathlib import Path

import bpy
import pytest
from PIL import Image
from support.training import head_folder

from likeness import api
from likeness.cli import main
from likeness.engine.editing.own_attributes import read_ratings
from likeness.engine.landmarks.files import read_landmarks
from likeness.engine.learning.training.labels import read_labels
from likeness.tools.extension import ROOT, host_platform, package_files
from likeness.tools.synthetic.films import write_movie
from likeness.tools.synthetic.scanners import known_scan, write_ply

PAGES = [ROOT / "README.md", ROOT / "NOTICES.md", *sorted(ROOT.glob("docs/*.md"))]


SAMPLE_READERS = {
    "formats.md": read_landmarks,
    "editing-reference.md": read_ratings,
    "learning.md": lambda path: read_labels(path, ["anna", "bo"], []),
}


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md"], ids=lambda page: page.name
)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


@cache
def product_texts():
    """Every string in the add-on's source, with … for what is filled in."""
    sources = (path.read_text(encoding="utf-8") for path in package_files() if path.suffix == ".py")
    texts = set()
    for node in (node for source in sources for node in ast.walk(ast.parse(source))):
        if isinstance(node, ast.JoinedStr):
            texts.add("".join(part.value if isinstance(part, ast.Constant) else "…" for part in node.values))
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            texts.add(node.value)
    return texts


def test_troubleshooting_quotes_real_messages():
    quoted = re.findall(r"^\| \*([^*]+)\* \|", (ROOT / "docs/troubleshooting.md").read_text("utf-8"), re.M)
    assert len(quoted) > 30
    assert [words for words in quoted if not any(words in text for text in product_texts())] == []


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def lay_out_inputs(text, model, astronaut):
    """The files that a page's examples name."""
    portrait = Image.open(astronaut).convert("RGB")
    Path("photos").mkdir()
    for name in ("photo", "front", "side", "photos/one"):
        portrait.save(f"{name}.jpg")
    if "anna.blend" in text or "--head head.blend" in text:
        for name in ("anna", "head"):
            assert main(["new", "--seed", "1", "-o", f"{name}.blend"]) == 0
    if "clip.mp4" in text:
        write_movie(Path("clip.mp4").absolute(), [portrait] * 4, portrait.size)
    if "scan.ply" in text or "scans/" in text:
        Path("scans").mkdir()
        for name in ("scan", "scans/1", "scans/2"):
            write_ply(Path(f"{name}.ply"), known_scan(model, model.random_face(1), 1).scan)
    if "learn heads/" in text:
        head_folder(Path("heads"), model, 4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page) and page.name != "NOTICES.md"], ids=lambda page: page.name
)
def test_examples(scene, model, astronaut, tmp_path, monkeypatch, capsys, page):
    monkeypatch.chdir(tmp_path)
    lay_out_inputs("".join(code for _, code in blocks(page)), model, astronaut)
    for language, code in blocks(page):
        if language == "python":
            exec(code, {})
        elif language == "sh":
            for program, *arguments in (shlex.split(line, comments=True) for line in code.splitlines()):
                if program == "likeness":
                    assert main(arguments) == 0, arguments
                else:  # these have tests of their own, or are running this one
                    assert " ".join(arguments) in (
                        "tools/dev.py demo",
                        "tools/dev.py build",
                        "tools/dev.py docs",
                        "tools/dev.py test",
                    )
        else:
            (sample := Path(f"sample.{language}")).write_text(code, encoding="utf-8")
            assert SAMPLE_READERS[page.name](sample)
    if page.name == "learning-tutorial.md":
        assert re.findall(r"warning: check (\w+)", capsys.readouterr().err) == ["person7"]
        assert b"jawOpen" in Path("head.glb").read_bytes()


@pytest.mark.slow
def test_the_build():
    narrowed = ["--platform", host_platform(), "--python", "3.11"]
    subprocess.run([sys.executable, ROOT / "tools" / "dev.py", "build", *narrowed], check=True, timeout=600)
    assert list(ROOT.glob(f"dist/likeness-*-{host_platform()}-python3.11.zip"))
    assert list(ROOT.glob("dist/likeness-*.whl"))


@pytest.mark.slow
def test_the_demo(scene):
    subprocess.run([sys.executable, ROOT / "tools" / "dev.py", "demo"], check=True, timeout=600)
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "out" / "astronaut.blend"))
    assert api.get_report(*api.find_heads())["views"][0]["fitted"]
    assert Image.open(ROOT / "out" / "astronaut.png").width > 1000
