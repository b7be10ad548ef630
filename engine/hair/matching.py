"""The hair that photos show, as a groom."""

from collections.abc import Sequence

import numpy as np

from ..appearance.shots import Shot
from ..geometry.fades import ramp
from ..models.morphable import MorphableModel
from ..progress import Job, Progress
from ..threads import on_one_thread
from .chart import degrees_from_front
from .combing import match_combing
from .facial import Strands, facial_hair
from .finding import FoundHair
from .groom import Groom, Hair
from .growing import Guides, grow
from .shades import strand_shades
from .sighting import Sighting
from .skull import Skull
from .tails import Tail, find_tail, plain_tail, side_views, swung, top_knot
from .thinning import thinned
from .volume import Volume, fit_volume

_TOP_KNOT_MM = 60.0  # over the eyes; hair is tied up there even if some hangs at the nape
_FAINTEST_CURL = 0.15  # less would not show, and would still slow the viewport


@on_one_thread
def hair_from_photos(
    model: MorphableModel, shots: Sequence[Shot], found: FoundHair, back: str = "auto"
) -> Job[Hair]:
    """`found` is what `find_hair` made of the shots, and `back` is one of `choices.HAIR_BACKS`."""
    rest = shots[0].vertices if shots[0].rest is None else shots[0].rest
    skull, parts = Skull(model, rest), {}
    if not found.bald:
        yield Progress(0, "Shaping the hair")
        sightings = [Sighting(skull, view) for view in found.views]
        often_tied = np.mean([view.parts.female for view in found.views]) > 0.5 and found.curl < 0.8
        volume, tail = _volume_and_tail(skull, sightings, back, bool(often_tied), found.curl)
        tail = tail and swung(tail, sightings)
        if tail is None and not volume.is_long:
            volume = thinned(volume, sightings)
        yield Progress(0.35, "Growing the hair")
        # A crew cut has no direction either, but is too short to curl.
        curl = found.curl if tail or found.curl > 0.8 else found.curl * volume.fullness
        if tail and not side_views(sightings):  # from the front, hair that is drawn back is seen end on
            curl *= float(ramp(curl - 0.45, 0.3))
        curl *= curl > _FAINTEST_CURL
        combing = match_combing(volume, sightings, found.parting, tail.tie if tail else None, curl)
        if guides := grow(combing, tail, curl):
            shades = strand_shades(guides, volume, sightings)
            parts["scalp"] = Groom(guides, shades, *found.colour, curl)
    yield Progress(0.8, "Growing brows and beard")
    facial = facial_hair(model, shots, found)
    parts |= {name: _single_hairs(one) for name, one in facial._asdict().items() if len(one.points)}
    return Hair(rest, parts, found.warnings)


def _single_hairs(strands: Strands) -> Groom:
    count, size = strands.points.shape[:2]
    colour = np.maximum(strands.colours.mean(0), 1e-3)
    nothing = np.zeros((count, size, 3), np.float32)
    guides = Guides(
        strands.points,
        strands.triangles,
        strands.roots,
        np.zeros(count),
        np.arange(count),
        nothing,
        nothing[..., 0],
    )
    return Groom(
        guides,
        nothing + (strands.colours / colour - 1)[:, None],
        colour,
        colour,
        thickness=2.4 * strands.radius,
    )


def _volume_and_tail(
    skull: Skull, sightings: list[Sighting], back: str, often_tied: bool, curl: float
) -> tuple[Volume, Tail | None]:
    """`often_tied` decides about hair that lies close to the head, when no photo shows its back."""
    loose = fit_volume(skull, sightings, curl=curl)
    may_be_up = back == "bun" or (back == "auto" and often_tied and loose.bare_ears > 0.5)
    if may_be_up and not side_views(sightings) and (knotted := top_knot(loose, sightings)):
        return knotted
    drawn_back = _may_be_tied(loose, sightings)
    knot_would_show = loose.bare_ears > 0.5 and side_views(sightings)
    if back == "loose" or (back == "auto" and not (drawn_back or knot_would_show)):
        return loose, None
    cap = fit_volume(skull, sightings, tied=True)
    tail = find_tail(cap, sightings)
    if back != "auto":
        return cap, tail if tail and tail.is_bun == (back == "bun") else plain_tail(skull, back == "bun")
    if tail and not drawn_back and skull.standard(tail.tie)[1] < _TOP_KNOT_MM:
        return loose, None
    if tail is None and not side_views(sightings) and often_tied and loose.fringe < 0.3:
        tail = plain_tail(skull, is_bun=False)
    return (loose, None) if tail is None else (cap, tail)


def _may_be_tied(loose: Volume, sightings: list[Sighting]) -> bool:
    """Tied hair leaves the ears and the sides of the neck bare."""
    skull, around = loose.skull, degrees_from_front()
    neck = np.abs(skull.places[..., 1] + 85) < 20
    if side_views(sightings):
        return loose.bare_ears > 0.5 and loose.mean_cover(neck & (np.abs(np.abs(around) - 125) < 18)) < 0.6
    # From the front, a tail shows on one side of the neck at most.
    beside = np.stack([skull.chart.surface(skull.bare + gap) for gap in (10, 17, 24)])
    hair = np.max([sighting.at(beside).hair.max(0) for sighting in sightings], 0)
    left, right = (hair[:, np.abs(around - side) < 10].mean(1) for side in (95, -95))
    below_ears = np.abs(skull.places[:, 0, 1] + 82) < 22
    return loose.bare_ears > 0.5 and np.minimum(left, right)[below_ears].mean() < 0.35
