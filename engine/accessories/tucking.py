"""Keeping hair under headwear."""

from dataclasses import fields, replace

import numpy as np

from ..hair.chart import read
from ..hair.groom import Hair
from ..landmarks.parts import Part
from .shell import Shell
from .sight import Sight

_LEAST_SHOWING = 0.25  # of a strand's points
_FEWEST_STRANDS = 30
_UNDER_CLOTH_MM = 1.0  # over the skin


def tucked(hair: Hair, shell: Shell, sights: list[Sight]) -> Hair:
    """Return the hair with only the strands that show, and those pressed flat where they are covered.

    Under a scarf a strand must show in a photo, so that no hair is invented.
    """
    if not (groom := hair.parts.get("scalp")):
        return hair
    guides, chart = groom.guides, shell.skull.chart
    row, column, radius = chart.locate(guides.points)
    covered = np.clip(read(shell.cover, row, column) * 2.5 - 0.25, 0, 1)
    showing = 1 - covered
    if shell.is_scarf:
        showing = showing * np.max([sight.share(guides.points, Part.HAIR) for sight in sights], 0)
    kept = np.flatnonzero((showing > 0.5).mean(1) > _LEAST_SHOWING)
    parts = {name: part for name, part in hair.parts.items() if name != "scalp"}
    if len(kept) >= _FEWEST_STRANDS:
        excess = np.maximum(radius - read(shell.skull.bare, row, column) - _UNDER_CLOTH_MM, 0)
        pressed = replace(
            guides,
            points=chart.place(row, column, radius - covered * excess),
            lifts=guides.lifts * (1 - covered[..., None]),
        )
        chosen = {field.name: getattr(pressed, field.name)[kept] for field in fields(pressed)}
        parts = {
            "scalp": replace(groom, guides=replace(guides, **chosen), shades=groom.shades[kept]),
            **parts,
        }
    return hair._replace(parts=parts)
