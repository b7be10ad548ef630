"""The report of the learning tutorial's model, as Chromium shows it."""

import re
import tempfile
from contextlib import chdir
from importlib import import_module
from pathlib import Path

from PIL import Image

from ... import api
from ..downloads import ROOT

_ONLY_HEADS = """<style>
body * { visibility: hidden }
#heads { position: fixed; inset: 8px 8px auto }
#heads * { visibility: visible }
</style>"""


def _screenshot(page: Path, size: tuple[int, int]) -> Image.Image:
    """The page's top. The window is made higher than that, as its frame takes some of it."""
    shot, window = page.with_suffix(".png"), f"--window-size={size[0]},{size[1] + 300}"
    import_module("support.browser").chromium(page.parent, f"--screenshot={shot}", window, page.as_uri())
    return Image.open(shot).convert("RGB").crop((0, 0, *size))


def draw(folder: Path) -> None:
    tutorial = (ROOT / "docs" / "learning-tutorial.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        exec(re.findall(r"```python\n(.*?)```", tutorial, re.DOTALL)[0], {})  # writes heads/
        page = Path(api.learn_model("heads", "cast.npz")["report"])
        _screenshot(page, (1100, 1065)).save(folder / "learning-report.jpg", quality=75)
        page.write_text(page.read_text(encoding="utf-8") + _ONLY_HEADS, encoding="utf-8")
        _screenshot(page, (1100, 280)).save(folder / "learning-review.jpg", quality=85)
