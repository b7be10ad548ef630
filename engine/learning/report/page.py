"""The report: one HTML file with no script and no link to anything outside it."""

from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from html import escape
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ...appearance.shading import CLAY
from ...progress import Job, Progress
from ..training.building import Training
from ..training.review import FACTORS
from .pictures import HeadRenderer, data_address
from .plots import line_plot

_YAW = 18.0
_SHAPE_COMPONENTS, _COLOUR_COMPONENTS = 12, 4
_SIGMAS = 2.5
_MANY_HEADS = 100  # beyond which their pictures are smaller
_SUSPECT, _SUSPECT_MM = (0.9, 0.03, 0.02), 3.0
_STYLE = """
body { margin: 0 auto; max-width: 1200px; padding: 16px 24px; background: #232323; color: #e4e4e4;
  font: 15px/1.45 system-ui, sans-serif; overflow-wrap: anywhere }
h2 { margin: 1.6em 0 0.2em } p, small, dt { color: #b0b0b0 } small { display: block }
dl { display: flex; flex-wrap: wrap; gap: 10px 36px } dd { margin: 0; font-size: 1.4em }
.cards { display: grid; gap: 14px; grid-template-columns: repeat(auto-fill, minmax(min(100%, 340px), 1fr)) }
#heads { grid-template-columns: repeat(auto-fill, minmax(min(100%, 480px), 1fr)) }
.pairs { grid-template-columns: repeat(auto-fill, minmax(min(100%, 260px), 1fr)) }
figure { margin: 0; background: #383838; border-radius: 6px; overflow: hidden; break-inside: avoid }
figcaption { padding: 6px 10px } img, svg { display: block; width: 100% } .mean { max-width: 900px }
.flagged { outline: 2px solid #ff7a66 } .fault { color: #ffa596 }
svg text { fill: #b0b0b0; font-size: 10px } .grid { stroke: #555 }
polyline { fill: none; stroke: #7db8ff; stroke-width: 2; stroke-linejoin: round }
"""
_PLOTS = (
    ("Compactness", "compactness", 100, "%", "The share of the heads' variance. Higher is better."),
    (
        "Generalisation",
        "generalisation_mm",
        1,
        "mm",
        "What the model misses of a head it never saw. Lower is better.",
    ),
    (
        "Specificity",
        "specificity_mm",
        1,
        "mm",
        "From a random face to the nearest head. Lower is more alike.",
    ),
)


def report_page(training: Training, summary: Mapping[str, Any]) -> Job[str]:
    model = training.model
    yield Progress(0, "Drawing the report")
    views = [HeadRenderer(model, yaw, 420).draw(model.mean, model.colours) for yaw in (0, 40, 90)]
    plots = [
        f"<figure>{line_plot(title, [scale * value for value in summary[key]], unit)}"
        f"<figcaption><b>{title}</b><small>{escape(meaning)}</small></figcaption></figure>"
        for title, key, scale, unit, meaning in _PLOTS
    ]
    components = _component_cards(training)
    heads = yield from _head_cards(training)
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{escape(model.name)}: a Likeness model</title><style>{_STYLE}</style></head><body>
<h1>{escape(model.name)}</h1>
{_figures(summary)}
{_remarks(summary)}
<h2>Mean</h2><div class="mean">{_card(views, "The average head")}</div>
<h2>Quality</h2><p>Distances are root mean squares over the vertices.</p>
<div class="cards" id="plots">{"".join(plots)}</div>
<h2>Components</h2><p>Each at −{_SIGMAS} and +{_SIGMAS} standard deviations.</p>
<div class="cards pairs" id="components">{"".join(components)}</div>
<h2>Heads</h2><p>Each head, its caricature and its anti-face. Bad correspondence shows in the last two as
creases, lumps or slanted features. Flagged heads come first, with the suspect places in red.</p>
<div class="cards" id="heads">{"".join(heads)}</div>
</body></html>
"""


def _figures(summary: Mapping[str, Any]) -> str:
    figures = {
        "Heads": sum(head["used"] for head in summary["heads"]),
        "Correspondence": "as given" if summary["method"] == "registered" else f"by {summary['method']}",
        "Vertices": f"{summary['vertices']:,}",
        "Components": summary["components"],
        "Effective degrees of freedom": f"{summary['degrees_of_freedom']:.1f}",
        "Noise": f"{summary['noise_mm']:.2f} mm",
        "Colour components": summary["colour_components"],
        "Expressions": len(summary["expressions"]),
        "Attributes": ", ".join(summary["attributes"]) or "none",
    }
    cells = (f"<div><dt>{name}</dt><dd>{escape(str(value))}</dd></div>" for name, value in figures.items())
    return f"<dl>{''.join(cells)}</dl>"


def _remarks(summary: Mapping[str, Any]) -> str:
    remarks = [
        *(
            f"Flagged {head['name']}: {'; '.join(head['faults'])}"
            for head in summary["heads"]
            if head["faults"]
        ),
        *(f"Skipped {name}: {reason}" for name, reason in summary["skipped"].items()),
        *([f"Left out: {', '.join(summary['left_out'])}"] if summary["left_out"] else []),
        *summary["notes"],
    ]
    items = "".join(f"<li>{escape(remark)}</li>" for remark in remarks)
    return f'<ul id="remarks">{items}</ul>' if items else "<p>No head was flagged or skipped.</p>"


def _component_cards(training: Training) -> list[str]:
    model, renderer, ends = training.model, HeadRenderer(training.model, _YAW, 260), (-_SIGMAS, _SIGMAS)
    shares = np.diff(training.compactness)
    cards = [
        _card(
            [renderer.draw(model.mean + end * move, model.colours) for end in ends],
            name,
            f"{share:.1%} of the variance",
        )
        for name, move, share in zip(
            model.component_names[:_SHAPE_COMPONENTS], model.identity, shares, strict=False
        )
    ]
    if model.colour_basis is not None:
        for number, change in enumerate(model.colour_basis[:_COLOUR_COMPONENTS], 1):
            cards.append(
                _card(
                    [renderer.draw(model.mean, model.colours + end * change) for end in ends],
                    f"colour {number}",
                )
            )
    return cards


def _head_cards(training: Training) -> Job[list[str]]:
    model, examples = training.model, training.examples
    renderer = HeadRenderer(model, _YAW, 240 if len(examples.names) <= _MANY_HEADS else 140)
    plain = np.broadcast_to(CLAY, model.mean.shape) if model.colours is None else model.colours
    own = dict(zip(examples.coloured.tolist(), examples.colours, strict=True))
    cards: list[str] = []
    for index in sorted(range(len(examples.names)), key=lambda index: not training.reviews[index].faults):
        yield Progress(len(cards) / len(examples.names), "Drawing the report")
        review, offsets = training.reviews[index], examples.vertices[index] - model.mean
        # Colour is exaggerated too, but about its own tone: twice the tone would only burn out.
        tone = (own[index].mean(0) / np.maximum(plain.mean(0), 1e-6)) if index in own else 1.0
        paints = [tone * plain + factor * (own.get(index, plain) - tone * plain) for factor in FACTORS]
        if len(review.suspects):
            near = cKDTree(model.mean[review.suspects]).query(model.mean, distance_upper_bound=_SUSPECT_MM)[0]
            paints[0][np.isfinite(near)] = _SUSPECT
        with ThreadPoolExecutor(len(FACTORS)) as pool:
            pictures = list(pool.map(renderer.draw, [model.mean + t * offsets for t in FACTORS], paints))
        measures = (
            f"{review.measured:.0%} measured · folds {review.folds:.0f} mm² · "
            f"stretch {review.stretch:.0f} mm² · residual {review.residual:.1f}"
        )
        faults = [*review.faults, *([] if training.used[index] else ["left out of the model"])]
        cards.append(_card(pictures, examples.names[index], measures, faults))
    return cards


def _card(pictures: list[np.ndarray], title: str, note: str = "", faults: Iterable[str] = ()) -> str:
    lines = "".join(f'<small class="fault">{escape(fault)}</small>' for fault in faults)
    return (
        f'<figure class="{"flagged" if lines else ""}">'
        f'<img alt="{escape(title)}" src="{data_address(pictures)}">'
        f"<figcaption><b>{escape(title)}</b><small>{escape(note)}</small>{lines}"
        "</figcaption></figure>\n"
    )
