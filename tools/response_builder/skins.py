"""Skins for the training renders: baked from real photos or painted, and then mixed, tinted and made up.

The detector's inner layers answer to real skin as they do to no painted one. The textures stay with the
builder; only the regression that they lead to is shipped.
"""

from typing import NamedTuple

import numpy as np

from ...engine.appearance.atlas import Atlas, texture_uvs
from ...engine.appearance.colour import colour_model
from ...engine.appearance.painting import Complexion, paint_skin
from ...engine.appearance.regions import Layout
from ...engine.appearance.shots import fitted_shots
from ...engine.appearance.texture import bake
from ...engine.fitting.views import PhotoFit, View
from ...engine.geometry.fades import straight_ramp
from ...engine.learning.portraits import random_complexion, smooth_noise
from ...engine.models.morphable import MorphableModel
from ...engine.progress import finish
from ...engine.srgb import TO_LINEAR

SIZE = 768
_PAINTED = 12
_PAINTED_SHARE, _MIXED_SHARE, _CLAY_SHARE = 0.17, 0.6, 0.04
_BEARD_SHARE, _MAKE_UP_SHARE, _BALD_SHARE, _LONG_HAIR_SHARE = 0.18, 0.25, 0.1, 0.3
_LIPS, _BROWS, _LINER, _LIDS, _BEARD, _GRAIN = range(6)


class Look(NamedTuple):
    """One random person's colours."""

    textures: tuple[np.ndarray, ...]  # one or two, (texels, 3), each over its own skin tone
    # Per vertex: the second texture's share, the tone (3), and how much hair covers the skin.
    fields: np.ndarray
    tints: np.ndarray  # (marks, 3): what each of `Wardrobe.marks` adds to the log colour
    hair: np.ndarray
    clay: bool


def baked_skin(model: MorphableModel, views: list[View], fit: PhotoFit) -> np.ndarray:
    """(SIZE, SIZE, 3) sRGB bytes of a fitted person, with the light taken out."""
    return finish(bake(colour_model(model), fitted_shots(model, views, fit), SIZE, delight=1.0)).pixels


class Wardrobe:
    """Draws random looks from a few dozen skins."""

    def __init__(self, model: MorphableModel, baked: list[np.ndarray]) -> None:
        self._model, self._layout = model, Layout(model, model.mean)
        atlas, random = Atlas(model, texture_uvs(model), SIZE), np.random.default_rng(0)
        places = atlas.points.on(model.mean).astype(np.float32)
        layout = Layout(model, places)
        painted = [
            atlas.picture(paint_skin(model, places, random_complexion(random, np.full(3, 0.03))))
            for _ in range(_PAINTED)
        ]
        skins = [skin.reshape(-1, 3) for skin in (*painted, *(TO_LINEAR[pixels] for pixels in baked))]
        bare = atlas.picture(layout.upper_face() * (1 - layout.features()) * atlas.skin).ravel() > 0.7
        self._tones = np.array([np.median(skin[bare], 0) for skin in skins])
        self._textures = [skin / tone for skin, tone in zip(skins, self._tones, strict=True)]
        lashes_alone = Complexion(np.ones(3), np.ones(3), np.zeros(3), brow_density=0, lashes=1)
        lid = model.mean_landmarks("lid_upper_outer_left")[0] + (-3, 4, 0)
        from_lid = (np.column_stack([np.abs(places[:, 0]), places[:, 1:]]) - lid) / (17, 6, 20)
        marks = [
            layout.lips(),
            layout.brows(),
            1 - paint_skin(model, places, lashes_alone)[:, 0],
            np.exp(-(from_lid**2).sum(1)),
            layout.beard() * random.uniform(0.4, 1.6, len(places)),
            random.standard_normal(len(places)),
        ]
        self.marks = atlas.picture(np.column_stack(marks)).reshape(-1, len(marks))

    def random_look(self, random: np.random.Generator, hair: np.ndarray) -> Look:
        painted = random.random() < _PAINTED_SHARE
        choices = np.arange(_PAINTED) if painted else np.arange(_PAINTED, len(self._textures))
        chosen = random.choice(choices, 1 + (random.random() < _MIXED_SHARE))
        rest = self._model.mean
        folded = np.column_stack([np.abs(rest[:, 0]), rest[:, 1:]])
        # Eyes from one person and a mouth from another make far more skins than were photographed.
        share = straight_ramp(smooth_noise(folded, 45, random), 1.0)
        tone = self._tones[random.choice(choices)] * np.exp(
            random.normal(0, 0.12) + random.normal(0, 0.03, 3)
        )
        if not painted and random.random() < 0.2:  # the photographed people are mostly fair
            tone = tone * np.exp(-random.uniform(0, 1.2) * np.array([1, 1.15, 1.25]))
        patches = random.uniform(0, 0.1) * smooth_noise(folded, random.uniform(12, 40), random)
        patches += random.uniform(0, 0.05) * smooth_noise(rest, random.uniform(8, 25), random)
        tones = tone * np.exp(np.outer(patches, (0.8, 1.1, 1.1)))
        fields = np.column_stack([share, tones, self._hair_cover(random)]).astype(np.float32)
        textures = tuple(self._textures[number] for number in chosen)
        return Look(textures, fields, _tints(random), hair, random.random() < _CLAY_SHARE)

    def _hair_cover(self, random: np.random.Generator) -> np.ndarray:
        """(vertices,): a hairline, at times a fringe, and at times long hair over ears and cheeks."""
        x, y, z = self._model.mean.T
        brow = self._model.mean_landmarks("brow_middle_left")[0]
        ragged = 4 * smooth_noise(self._model.mean, 12, random) + random.normal(0, 0.12) * x
        hairline = brow[1] + random.triangular(0, 55, 75) - (np.abs(x) / 75) ** 4 * 40 + ragged
        cover = np.maximum(straight_ramp(y - hairline, 6), self._layout.scalp())
        if random.random() < _LONG_HAIR_SHARE:
            cover = np.maximum(cover, straight_ramp(brow[2] - random.uniform(40, 75) + ragged - z, 8))
        return cover * (1 - self._layout.neck()) * (random.random() > _BALD_SHARE)


def _tints(random: np.random.Generator) -> np.ndarray:
    tints = np.zeros((6, 3), np.float32)
    tints[_BROWS], tints[_LINER], tints[_GRAIN] = random.normal(0, 0.2), -random.uniform(0, 1), 0.03
    if random.random() < _MAKE_UP_SHARE:
        tints[_LIPS] = -random.random() * np.array([random.uniform(0, 0.5), 1.3, random.uniform(0.6, 1.2)])
        tints[_LINER] = -random.uniform(0.5, 3)
        tints[_LIDS] = -random.exponential(0.4) * random.uniform(0.7, 1.3, 3)
    elif random.random() < _BEARD_SHARE:
        tints[_BEARD] = -random.uniform(0.2, 2.2) * np.array([1, 0.93, 0.88])
    return tints
