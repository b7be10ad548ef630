"""What a person wears in their photos, and the accessories for it."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..appearance.shots import Shot
from ..geometry.transforms import unit
from ..hair.finding import COVERED
from ..hair.groom import Hair
from ..hair.skull import Skull
from ..landmarks.parts import Part, Parts
from ..models.morphable import MorphableModel
from .accessory import Accessory, can_wear
from .frame_fit import fit_frame
from .glasses import build_glasses, usual_front
from .headwear import build_headwear
from .shell import Shell, find_shell
from .sight import Sight
from .tucking import tucked

_HEADWEAR_SHARE = 0.02  # of the reading's window: about half of a cap seen from the front


class Worn(NamedTuple):
    accessories: dict[str, Accessory]  # by kind
    shell: Shell | None = None  # of the headwear
    sights: Sequence[Sight] = ()  # the photos that show it
    doubt: str | None = None  # a warning, if headwear is seen that could not be made

    def over(self, hair: Hair) -> Hair:
        """Return the hair as it lies under the headwear, which then needs no warning."""
        if self.shell is None:
            return hair._replace(warnings=(*hair.warnings, self.doubt)) if self.doubt else hair
        warnings = tuple(warning for warning in hair.warnings if COVERED not in warning)
        return tucked(hair, self.shell, list(self.sights))._replace(warnings=warnings)


NOTHING_WORN = Worn({})


def wears(parts: Parts) -> list[str]:
    """Return those of `choices.ACCESSORIES` that a photo shows."""
    has_headwear = parts.headwear > 0.5 or parts.share(Part.HEADWEAR, size=128).mean() > _HEADWEAR_SHARE
    return ["glasses"] * (parts.glasses > 0.5) + ["headwear"] * bool(has_headwear)


def find_accessories(
    model: MorphableModel, shots: Sequence[Shot], exposures: Sequence[np.ndarray], kinds: Collection[str]
) -> Worn:
    """Make those of `kinds` that the most frontal photo shows. `exposures` has the gain (3,) of each shot."""
    if not (shots and can_wear(model)):
        return NOTHING_WORN
    sights = sorted(map(Sight, shots, exposures), key=lambda sight: -unit(sight.camera.position)[2])
    ahead, made = sights[0], {}
    rest = ahead.shot.vertices if ahead.shot.rest is None else ahead.shot.rest
    wanted = set(wears(ahead.parts)) & set(kinds)
    if "glasses" in wanted:
        front = usual_front(model, rest)
        made["glasses"] = build_glasses(model, rest, fit_frame(ahead, front), front)
    sights = [sight for sight in sights if "headwear" in wears(sight.parts)]
    if "headwear" not in wanted:
        return Worn(made)
    if shell := find_shell(Skull(model, rest), sights):
        return Worn(made | {"headwear": build_headwear(shell, sights)}, shell, sights)
    problem = "its headwear is too small or too like hair to be made, and may have become hair"
    return Worn(
        made, doubt=f"{ahead.shot.photo.name}: {problem}; check the hair, and mend it with a hair mask"
    )
