"""Plain hairstyles, for heads that have no photo."""

from typing import NamedTuple

import numpy as np

from ..geometry.fades import ramp
from .chart import blur, degrees_from_front
from .combing import Combing
from .skull import Skull, draped
from .tails import Tail, plain_tail
from .volume import Volume


class Style(NamedTuple):
    """Lengths are mm on the standard head, and heights are counted from the eyes."""

    top: float  # the hair's thickness there
    sides: float
    curl: float = 0.0
    parting: float | None = None
    fringe: float | None = None  # the height at which it ends
    hem: float | None = None  # the same, for hair that hangs
    tied: str | None = None  # "tail" or "bun"
    plaits: bool = False


STYLES = {
    "crop": Style(top=6, sides=3.5),
    "short": Style(top=20, sides=9, parting=34, fringe=56),
    "curly": Style(top=32, sides=22, curl=0.62, fringe=50),
    "afro": Style(top=48, sides=38, curl=0.95),
    "bob": Style(top=13, sides=19, parting=0, fringe=27, hem=-112),
    "long": Style(top=12, sides=18, curl=0.18, parting=22, hem=-255),
    "ponytail": Style(top=8, sides=6, tied="tail"),
    "bun": Style(top=8, sides=6, parting=0, tied="bun"),
    "plaits": Style(top=10, sides=16, parting=0, hem=-235, plaits=True),
}


def styled(skull: Skull, style: Style) -> tuple[Combing, Tail | None]:
    """The style's volume and combing on this head, and its tail or bun."""
    height, around = skull.places[..., 1], np.abs(degrees_from_front())
    cover = skull.scalp
    outer = skull.bare + style.sides + (style.top - style.sides) * ramp(height - 65, 80)
    if style.fringe is not None:
        cover = np.maximum(cover, ramp(height - style.fringe, 10) * ramp(60 - around, 10))
    if style.hem is None:
        outer -= 0.6 * style.sides * ramp(-25 - height, 70)  # cut closer at the nape
    else:
        beside_face = np.interp(height, (-170, -70, 10, 60), (80, 62, 54, 40))
        hem = style.hem * (1 - 0.12 * ramp(110 - around, 90))
        cover = np.maximum(cover, ramp(around - beside_face, 8) * ramp(height - hem, 12))
        outer = blur(draped(np.maximum(outer, skull.with_ears + 7), 0.7), 2)
    tail = plain_tail(skull, style.tied == "bun") if style.tied else None
    volume = Volume(skull, blur(cover, 0.5), outer)
    forward = style.fringe is not None and style.hem is not None  # a fringe that is cut across
    return Combing(volume, None if forward else style.parting, tie=tail.tie if tail else None), tail
