import re
from dataclasses import replace

import pytest
from support.browser import CHROMIUM, evaluate
from support.training import drawn_faces

from likeness.benchmarks.learning.heads import examples_of
from likeness.engine.learning.report.page import report_page
from likeness.engine.learning.report.plots import line_plot
from likeness.engine.learning.training.building import build_model
from likeness.engine.learning.training.summary import summarise
from likeness.engine.progress import finish

NAMES = ["<b>Zoë</b> & Co", "\"'><img src=x>", "李" * 90]


def test_a_plot_puts_its_values_on_its_axes():
    plot = line_plot("Title", [0.0, 1.0, 4.0], "mm")
    assert re.search(r'points="(.*?)"', plot)[1] == "52.0,150.0 179.0,115.0 306.0,10.0"
    assert ">4 mm<" in plot


@pytest.mark.slow
@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
@pytest.mark.parametrize("width", [1200, 380])
def test_the_report_in_a_browser(model, tmp_path, width):
    examples = replace(examples_of(model, drawn_faces(model, 3)), names=NAMES)
    training = finish(build_model("</title><i>studio", examples, 100, {}, False, []))
    summary = summarise(training, "registered", {"<u>": "<s> is damaged"}, [], ["a <note>"])
    (page := tmp_path / "report.html").write_text(finish(report_page(training, summary)), encoding="utf-8")
    shown = evaluate(
        page,
        """{
            title: page.querySelector('h1').textContent,
            heads: [...page.querySelectorAll('#heads figure')].map(one => one.querySelector('b').textContent),
            remarks: [...page.querySelectorAll('li')].map(one => one.textContent),
            shapes: [...page.images].map(one => one.naturalWidth / one.naturalHeight),
            curves: [...page.querySelectorAll('polyline')].map(one => one.points.length),
            outside: page.querySelectorAll('script, link, [src]:not([src^="data:"])').length,
            overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
        }""",
        width,
    )
    assert shown == {
        "title": "</title><i>studio",
        "heads": NAMES,
        "remarks": ["Skipped <u>: <s> is damaged", "a <note>"],
        "shapes": [3, 2, 2, 3, 3, 3],  # the mean, two components and three heads
        "curves": [3, 3, 3],
        "outside": 0,
        "overflow": 0,
    }
