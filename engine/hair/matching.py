"""The hair that photos show, as a groom."""

from collections.abc import Sequence

import numpy as np

from ..appearance.shots import Shot
from ..models.morphable import MorphableModel
from ..progress import Job, Progress
from ..threads import on_one_thread
from .combing import match_combing
from .facial import Strands, facial_hair
from .finding import FoundHair
from .groom import Groom, Hair, scalp_groom
from .growing import Guides, grow
from .sighting import Sighting
from .skull import Skull
from .tails import Tail, find_tail, plain_tail, side_views, swung, top_knot
from .volume import Volume, evened, fit_volume

# How sure the reader must be that hair is tied. Hair that is drawn back lies within _TAUT_MM of the crown.
_SURE_IF_TAUT, _SURE_IF_FULL, _TAUT_MM = 0.5, 0.75, 25.0
_FAINTEST_CURL = 0.15  # less would not show, and would still slow the viewport


@on_one_thread
def hair_from_photos(
    model: MorphableModel, shots: Sequence[Shot], found: FoundHair, back: str = "auto"
) -> Job[Hair]:
    """`found` is what `find_hair` made of the shots, and `back` is one of `choices.HAIR_BACKS`."""
    rest = shots[0].vertices if shots[0].rest is None else shots[0].rest
    skull, parts, warnings = Skull(model, rest), {}, found.warnings
    if not found.bald:
        yield Progress(0, "Shaping the hair")
        sightings = [Sighting(skull, view) for view in found.views]
        volume, tail, guess = volume_and_tail(skull, sightings, back, found)
        warnings += (f"{found.views[0].name}: {guess}",) if guess else ()
        tail = tail and swung(tail, sightings)
        plaits = found.plaited and (volume.is_long or tail is not None)
        if plaits and tail is None:  # gaps between them hide how far they hang
            volume = evened(volume)
        yield Progress(0.35, "Growing the hair")
        curl = found.curl * (found.curl > _FAINTEST_CURL and not plaits)
        combing = match_combing(volume, sightings, found.parting, tail.tie if tail else None, curl)
        if guides := grow(combing, tail, curl):
            parts["scalp"] = scalp_groom(guides, volume, sightings, found.colour, curl, plaits)
    yield Progress(0.8, "Growing brows and beard")
    facial = facial_hair(model, shots, found)
    parts |= {name: _single_hairs(one) for name, one in facial._asdict().items() if len(one.points)}
    return Hair(rest, parts, warnings)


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


def volume_and_tail(
    skull: Skull, sightings: list[Sighting], back: str, found: FoundHair
) -> tuple[Volume, Tail | None, str | None]:
    """Return the hair on the head, its tail or bun, and what was guessed.

    Unasked, hair is tied only where the outline shows a knot, or the reader sees that it is drawn back.
    """
    loose = fit_volume(skull, sightings, curl=found.curl)
    may_be_up = back == "bun" or (back == "auto" and loose.bare_ears > 0.5)
    if may_be_up and not side_views(sightings) and (knotted := top_knot(loose, sightings)):
        return *knotted, None
    needed = _SURE_IF_TAUT if loose.crown_thickness < _TAUT_MM else _SURE_IF_FULL
    if back == "loose" or (back == "auto" and found.tied < needed):
        return loose, None, None
    cap = fit_volume(skull, sightings, tied=True)
    tail = find_tail(cap, sightings)
    if back != "auto" and not (tail and tail.is_bun == (back == "bun")):
        return cap, plain_tail(skull, back == "bun"), None
    if tail:
        return cap, tail, None
    guess = "the hair is drawn back, so a ponytail is guessed; add a profile, or choose the hair's Back"
    return cap, plain_tail(skull, is_bun=False), guess
