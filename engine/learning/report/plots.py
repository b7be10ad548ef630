"""A line over the number of components, as SVG."""

import math
from collections.abc import Sequence

_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 306, 10, 150


def line_plot(title: str, values: Sequence[float], unit: str) -> str:
    """`values` are for 0, 1, 2, … components."""
    last = max(len(values) - 1, 1)
    rise, run = _step(max(*values, 1e-3) / 4), max(round(_step(last / 5)), 1)
    lines = max(math.ceil(max(values) / rise - 1e-6), 1)

    def x(count: int) -> str:
        return f"{_LEFT + (_RIGHT - _LEFT) * count / last:.1f}"

    def y(value: float) -> str:
        return f"{_BOTTOM - (_BOTTOM - _TOP) * value / (lines * rise):.1f}"

    parts = [f'<svg viewBox="0 0 320 186" role="img" aria-label="{title}">']
    for value in (rise * line for line in range(lines + 1)):
        parts.append(f'<path class="grid" d="M{_LEFT} {y(value)}H{_RIGHT}"/>')
        parts.append(f'<text x="{_LEFT - 6}" y="{y(value)}" dy="3" text-anchor="end">{value:g} {unit}</text>')
    parts += [
        f'<text x="{x(count)}" y="165" text-anchor="middle">{count}</text>'
        for count in range(0, last + 1, run)
    ]
    parts.append(f'<text x="{(_LEFT + _RIGHT) / 2}" y="181" text-anchor="middle">components</text>')
    points = " ".join(f"{x(count)},{y(value)}" for count, value in enumerate(values))
    return "".join([*parts, f'<polyline points="{points}"/></svg>'])


def _step(least: float) -> float:
    """1, 2, 2.5 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= least * (1 - 1e-9))
