import re
import shlex

import pytest
from PIL import Image

from likeness.cli import main
from likeness.tools.extension import ROOT


@pytest.mark.slow
def test_the_tutorial(scene, astronaut, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Image.open(astronaut).convert("RGB").save("photo.jpg")
    page = (ROOT / "docs" / "learning-tutorial.md").read_text(encoding="utf-8")
    exec(re.search(r"^```python\n(.*?)^```", page, re.M | re.S)[1], {})
    for line in re.findall(r"^likeness (.*)", page, re.MULTILINE):
        assert main(shlex.split(line)) == 0, line
    assert re.findall(r"warning: check (\w+)", capsys.readouterr().err) == ["person7"]
    assert b"jawOpen" in (tmp_path / "head.glb").read_bytes()
