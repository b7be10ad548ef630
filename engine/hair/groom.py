"""A whole head of hair as arrays, and growing one in a plain style."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..appearance.regions import Layout
from ..choices import HAIR_BACKS, HAIR_STYLES
from ..errors import LikenessError
from ..models.morphable import MorphableModel
from .colour import HairColour
from .growing import Guides, grow
from .plaits import THICKNESS_MM, plaited
from .shades import strand_shades
from .sighting import Sighting
from .skull import Skull
from .styles import STYLES, styled
from .volume import Volume


@dataclass(frozen=True, eq=False)
class Groom:
    """What one Curves object holds."""

    guides: Guides
    shades: np.ndarray  # (n, k, 3): each point's colour over the plain one, less 1
    root_colour: np.ndarray  # (3,) linear
    tip_colour: np.ndarray
    grey: float = 0.0  # the share of grey strands
    curl: float = 0.0  # 0 is straight, 0.3 wavy, 0.6 curly and 1 coiled
    thickness: float | None = None  # mm, if each guide is one hair and stands for no tuft


class Hair(NamedTuple):
    rest: np.ndarray  # (vertices, 3): the head that it was grown on
    parts: dict[str, Groom]  # those of "scalp", "brows" and "beard" that the person has
    warnings: tuple[str, ...] = ()
    style: str = "photos"


def scalp_groom(
    guides: Guides,
    volume: Volume,
    sightings: Sequence[Sighting],
    colour: HairColour,
    curl: float,
    plaits: bool,
) -> Groom:
    """Return the guides with their shades, and braided if `plaits`."""
    if not plaits:
        return Groom(guides, strand_shades(guides, volume, sightings), *colour, curl)
    guides, creases = plaited(guides, volume)
    return Groom(guides, (strand_shades(guides, volume) + 1) * creases - 1, *colour, thickness=THICKNESS_MM)


def check_choices(style: str, back: str) -> None:
    for kind, name, known in (("hairstyle", style, HAIR_STYLES), ("back", back, HAIR_BACKS)):
        if not isinstance(name, str) or name not in known:
            raise LikenessError(f"Unknown {kind} {name!r}; use one of {', '.join(known)}")


def hair_from_style(model: MorphableModel, rest: np.ndarray, name: str, skin: np.ndarray) -> Hair:
    """One of `STYLES`, in a colour that suits the brows among the vertices' colours `skin` (n, 3)."""
    combing, tail = styled(Skull(model, rest), style := STYLES[name])
    guides = grow(combing, tail, style.curl)
    assert guides
    on_skin = model.part_mask("skin")
    layout = Layout(model, model.mean[on_skin])
    brows, face = (
        np.average(skin[on_skin], 0, zone**4 + 1e-9) for zone in (layout.brows(), layout.upper_face())
    )
    # A brow's colour is part skin; what it takes from the skin's, hair takes several times over.
    colour = np.clip(0.3 * face * np.minimum(brows / face, 1) ** 2.2, 0.006, 0.4)
    dye = HairColour(0.85 * colour, 1.2 * colour, 0.0)
    scalp = scalp_groom(guides, combing.volume, (), dye, style.curl, style.plaits)
    return Hair(rest, {"scalp": scalp}, style=name)
