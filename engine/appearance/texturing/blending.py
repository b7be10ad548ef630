"""Which photo paints each texel, at what exposure, and what fills the rest."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...geometry.fades import ramp
from ...models.morphable import MorphableModel
from ...threads import in_parallel
from ..light import LUMINANCE, OPPONENTS
from ..regions import Layout
from .atlas import Atlas
from .lids import unfolding
from .projection import Layer
from .smoothing import Smoother

_TO_OPPONENTS = np.linalg.inv(OPPONENTS).T.astype(np.float32)
_HUES_WEIGHED = _TO_OPPONENTS.T * np.array([[1], [4], [4]], np.float32)
_SEAM_BLUR_MM = 7.0
_BLACK_HAIR, _GREY_HAIR = 0.015, 0.14
_FEWEST_TEXELS = 30
_SHAVEN_DARKNESS, _DARK_SKIN = 0.45, 0.12  # in log albedo; an albedo
_STUBBLE_CONTRAST, _BEARD_DARKNESS = 0.008, 0.5  # in log albedo, beyond the cheeks'
_CREASING_MM = 5.5  # how far a mouth's corner or a brow moves before the skin beside it creases
_HAIRS_MM, _CLOSING_BIAS = 5.0, 0.04  # the width of a lock; and how far a closing brightens plain grain
_MOTTLE_MM = 3.5
_MOTTLES = np.array([(0.012, 0.016, 0.02), (0.0, 0.014, 0.011)], np.float32)  # pigment, and blood
_LID_TINT = np.array([-0.07, -0.12, -0.11], np.float32)  # takes back what the closing brightened
_EAR_TINT = np.array([-0.04, -0.14, -0.12], np.float32)
_RIM_TOLERANCE = 0.16  # of `_colour_distance`
_UNLIKE_SKIN, _FRINGE_SHARE = 0.15, 0.3  # a `_colour_distance`; and the least share of hair in a fringe
_GLINT_MM, _SHEEN_MM = 12.0, 3.0
_SKINS_HUE = 0.35  # of `_colour_distance`
_FAINT = 0.03  # shares below this are dropped, so that most tiles need few photos
_SHARPNESS = 10  # how decidedly the better photo wins; two photos of one lash never quite coincide


class Fill(NamedTuple):
    albedo: np.ndarray  # (texels, 3)
    hair: np.ndarray  # (texels,), 0 to 1, a fringe included


class Blend:
    def __init__(self, model: MorphableModel, atlas: Atlas, layout: Layout, with_hair: bool) -> None:
        self._atlas = atlas
        self._smooth = _smoother(model, atlas)
        self._face, self._scalp, self._lip_line = layout.face(), layout.scalp(), layout.lip_line()
        self._bare = np.maximum(layout.neck() * (1 - self._scalp), layout.ears())
        if not with_hair:
            self._bare, self._scalp = np.maximum(self._bare, 1 - self._face), np.zeros_like(self._scalp)
        self._unwanted = np.maximum(layout.scalp() * (not with_hair), layout.behind_ears())
        self._back = self._scalp * ramp(-10 - layout.z, 20) * ramp(25 - layout.y, 20)
        self._upper_face, self._bald = layout.upper_face(), True
        self._model, self._layout = model, layout
        self._beard_zone = layout.beard() * atlas.skin
        self.beard = np.zeros_like(self._beard_zone)  # where the person has one
        self.lids = atlas.points.on(unfolding(model))[:, 0]

    def set_model_albedo(self, log_albedo: np.ndarray) -> None:
        """Take the colour model's log albedo (texels, 3), which the photos are judged against."""
        # The model was measured from the front, where the sides of a face mirror the room and look grey.
        layout, plain = self._layout, self._atlas.skin * (1 - self._layout.features())
        sides = ramp(68 - layout.z, 30) * plain
        front = plain * self._upper_face * (1 - sides)
        gaps = np.average(log_albedo, 0, front + 1e-9) - log_albedo
        self._expected = np.asfortranarray(log_albedo + (gaps - gaps[:, :1]) * sides[:, None], np.float32)
        self._tone = np.zeros(3, np.float32)  # the photos' skin less the model's
        self._hair = self._expected[self._scalp.argmax()]

    def measure_skin_and_hair(self, layers: list[Layer]) -> None:
        """Measure the person's skin and hair, against which pixels are then judged."""
        rows, trust = (
            np.concatenate(parts) for parts in zip(*((one.rows, one.trust) for one in layers), strict=True)
        )
        seen = np.vstack([layer.log_albedo for layer in layers])
        misses = seen - self._expected[rows]
        if (on_face := trust * self._face[rows] > 0.5).any():
            self._tone = np.median(misses[on_face], 0)
        self._hair = self._hair + self._tone
        self._measure_beard(layers)
        on_scalp = (trust > 0.05) & (self._scalp[rows] > 0.5)
        if (strands := layers[0].shot.hair) is not None and self._scalp.any():
            self._hair, self._bald = np.log(strands, dtype=np.float32), False
            return
        if on_scalp.sum() < 0.001 * len(self._atlas):
            return
        hair, unlike_skin = seen[on_scalp], _colour_distance(misses[on_scalp] - self._tone) > 0.35
        if unlike_skin.mean() < 0.2 or self._is_shaven(rows[on_scalp], misses[on_scalp] - self._tone):
            # Bald, or hair of the skin's colour.
            self._hair = np.median(hair, 0)
            return
        hair, self._bald = hair[unlike_skin], False
        # The shine on dark hair is grey, so grey hair is looked for among the darker pixels.
        coloured = float(ramp(np.median(hair[:, 0] - hair[:, 2]) - 0.5, 0.6))
        low, high = np.quantile(brightness := hair.mean(1), (0.02 + 0.2 * coloured, 0.25 + 0.5 * coloured))
        colour = np.exp(hair[(brightness >= low) & (brightness <= high)]).mean(0)
        # Hair that has gone grey is lighter than this; what is left is black hair that shines all over.
        shine = (1 - coloured) * ramp(_GREY_HAIR - colour.mean(), 0.1) * max(colour.min() - _BLACK_HAIR, 0)
        self._hair = np.log(colour - 0.8 * shine)
        # A bare crown under a lamp is brighter than the face, but has its hue.
        skin = np.median(self._expected[rows[on_scalp]], 0) + self._tone
        gap = self._hair - skin
        if gap.mean() > 0 and _colour_distance(gap[None] - gap.mean())[0] < _SKINS_HUE:
            self._hair, self._bald = skin, True

    def _is_shaven(self, rows: np.ndarray, misses: np.ndarray) -> bool:
        """Whether the crown shines and the rest of the scalp is only as dark as stubble makes it."""
        darkness, top = -misses.mean(1), self._layout.y[rows] > 70
        # The sheen of black hair is paler than dark skin, and would pass for a bare crown.
        if not top.any() or np.median(self._expected[rows, 1]) + self._tone[1] < np.log(_DARK_SKIN):
            return False
        return bool(np.median(darkness[top]) < -0.3 and 0 < np.median(darkness) < _SHAVEN_DARKNESS)

    def _measure_beard(self, layers: list[Layer]) -> None:
        """A beard is rougher than the cheeks above it, or much darker. Its colour joins the model's."""
        seen, covered = self.mean(layers)
        sums = self._atlas.blur(np.column_stack([seen[:, 1] * covered, covered]), 1.2)
        contrast = np.abs(seen[:, 1] - sums[:, 0] / (sums[:, 1] + 1e-4))
        clear = (sums[:, 1] > 0.9) & (self._layout.features() < 0.3) & (self._face > 0.5)
        jaw, cheeks = (
            clear & (self._beard_zone > 0.7),
            clear & (self._upper_face > 0.7) & (self._layout.y < 0),
        )
        if min(jaw.sum(), cheeks.sum()) < _FEWEST_TEXELS:
            return
        rougher = np.median(contrast[jaw]) - np.median(contrast[cheeks])
        darker = np.median(seen[cheeks, 1]) - np.median(seen[jaw, 1])
        self.beard = self._beard_zone * max(
            ramp(rougher - _STUBBLE_CONTRAST, 0.008), ramp(darker - _BEARD_DARKNESS, 0.3)
        )
        # The model's regions fade towards the ears and the throat, and a beard does not.
        gaps = np.median(seen[jaw], 0) - self._tone - self._expected
        self._expected = self._expected + gaps * (0.8 * self.beard * (1 - self._layout.features()))[:, None]

    def drop_creases(self, layer: Layer) -> None:
        """Leave out the creases of a photo's expression, which do not belong on the resting face."""
        shot, layout = layer.shot, self._layout
        if shot.rest is None:
            return
        for stem, zone in (("mouth_corner", layout.smile_creases), ("brow_inner", layout.brow_creases)):
            moves = self._model.landmark_points(f"{stem}_left", f"{stem}_right").on(shot.vertices - shot.rest)
            # An open jaw lowers the mouth's corners without creasing the cheek.
            travel = np.linalg.norm(
                np.maximum(moves, (-np.inf, 0, -np.inf)) if stem == "mouth_corner" else moves, axis=1
            )
            if amount := ramp(travel.mean() - _CREASING_MM, 3.0):
                layer.trust = layer.trust * (1 - amount * zone()[layer.rows])

    def without_hairs(self, seen: np.ndarray, covered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Log albedo without stray hairs on the neck and lashes on the lids, and how far each texel is that.

        There the photos give broad colour only, through the fill.
        """
        neck = self._layout.neck() * (1 - self._scalp) * (1 - np.minimum(2 * self.beard, 1))
        erased = np.maximum(neck, self.lids)
        closed = self._atlas.closed(np.where(covered[:, None] > 0.05, seen, -9), _HAIRS_MM)
        return seen + (np.maximum(closed - _CLOSING_BIAS, seen) - seen) * erased[:, None], erased

    def colourise(self, layer: Layer) -> None:
        """Give a greyscale photo the model's hues."""
        expected = np.exp(self._expected[layer.rows])
        hues = (expected / (expected @ LUMINANCE)[:, None]) ** (1 - 0.5 * self._scalp[layer.rows, None])
        layer.scale, layer.shift = ((part @ LUMINANCE)[:, None] * hues for part in (layer.scale, layer.shift))

    def reject_outliers(self, layer: Layer) -> None:
        """Lower the weight of pixels whose colour does not belong where they fall, with a feathered edge."""
        rows, seen = layer.rows, layer.log_albedo
        miss = seen - _rows_of(self._expected, rows) - self._tone
        brighter, warmer, greener = _TO_OPPONENTS.T @ miss.T
        off_hue, from_skin = np.sqrt(warmer**2 + 4 * greener**2), _colour_distance(miss)
        from_hair = _colour_distance(seen - self._hair)
        # Collars, earrings and long hair on the neck and ears; background at the edge of the face.
        not_skin = np.maximum(ramp(off_hue - 0.3, 0.16), ramp(np.abs(brighter + 0.1) - 0.7, 0.3))
        not_hair = ramp(seen.mean(1) - np.maximum(self._hair.mean() + 1.2, (seen - miss).mean(1) - 0.3), 0.4)
        doubt = not_skin * np.maximum(self._bare[rows], not_hair * ramp(9 - layer.from_outline, 6))
        # At its outline the face mirrors the room, or lies in the shadow of hair.
        rim = (
            ramp(0.58 - layer.facing, 0.3)
            * ramp(16 - layer.from_outline, 10)
            * ramp(0.3 - self._scalp[rows], 0.4)
        )
        unlike = ramp(from_skin - _RIM_TOLERANCE, 2 * _RIM_TOLERANCE)
        temple_hair = ramp(from_skin - from_hair, 0.3)
        unlike *= 1 - temple_hair * ramp(self._layout.y[rows] - 12, 16)
        doubt = np.maximum(doubt, rim * unlike) * (1 - self.beard[rows] * ramp(-brighter, 0.3))
        if not self._bald:  # skin in the hair at the back is an ear, out of place
            doubt = np.maximum(
                doubt,
                ramp(0.6 - from_skin, 0.5) * ramp(from_hair - 1, 1) * self._back[rows],
            )
        # The white of the eye and the teeth are much paler than lids and lips.
        white = ramp(miss[:, 2] - 0.5, 0.3) * np.maximum(ramp(-warmer - 0.1, 0.1), ramp(miss[:, 1] - 1, 0.3))
        edge = np.maximum(ramp(2.2 - layer.from_opening, 1.5), self._lip_line[rows])
        trust = (
            layer.trust
            * ramp(layer.from_opening - 0.75, 0.6)
            * (1 - white * edge)
            * (1 - self._unwanted[rows])
        )
        around = self._atlas.blur(self._scatter(layer, np.column_stack([doubt * (trust > 0), trust > 0])), 3)[
            rows
        ]
        layer.trust = trust * (1 - doubt) * ramp(0.22 - around[:, 0] / np.maximum(around[:, 1], 0.01), 0.36)

    def correct_grazing(self, layer: Layer, amount: float) -> None:
        """Pull the broad colour of skin seen at a slant, which reflections grey, towards the model's."""
        gaps = _rows_of(self._expected, layer.rows) + self._tone - layer.log_albedo
        hairy = 0 if self._bald else self._scalp[layer.rows]
        skin_like = (1 - hairy) * ramp(0.9 - np.abs(gaps.mean(1)), 0.5)
        crown = self._bald * ramp(self._layout.y[layer.rows] - 55, 40)  # which faces the lamps
        slant = np.max([ramp(0.68 - layer.facing, 0.5), self._bare[layer.rows], crown], 0)
        self._shift(layer, gaps * (amount * slant * skin_like)[:, None], layer.trust)

    def limit_shadow_gain(self, layer: Layer) -> None:
        """Undo brightening where the fitted head has a shadow and the person none: it shows as pale."""
        too_bright = (
            (layer.log_albedo - _rows_of(self._expected, layer.rows)).mean(1) - self._tone.mean() - 0.1
        )
        boost = np.log(layer.scale[:, 1])
        boost -= np.quantile(boost, 0.25) if len(boost) else 0
        sums = self._atlas.blur(
            self._scatter(layer, np.column_stack([too_bright * layer.trust, layer.trust])), 2
        )[layer.rows]
        factor = np.exp(-np.maximum(np.minimum(sums[:, 0] / (sums[:, 1] + 1e-3), boost), 0))[:, None]
        layer.scale, layer.shift = layer.scale * factor, layer.shift * factor

    def remove_glints(self, layer: Layer, amount: float) -> None:
        """Subtract highlights too sharp for the light model, found as white added to the skin's own hue."""
        seen, skin = np.exp(layer.log_albedo), np.exp(_rows_of(self._expected, layer.rows) + self._tone)
        white = (seen[:, 2] * skin[:, 0] - seen[:, 0] * skin[:, 2]) / np.maximum(
            skin[:, 0] - skin[:, 2], 0.3 * skin[:, 0]
        )
        # Grey hair looks like a glint, so only bare skin is searched.
        jaw = self._face * (1 - np.minimum(2 * self.beard, 1)) * (1 - self._layout.features())
        crown = self._bald * ramp(self._layout.y - 50, 20)
        glint = ramp(white / skin[:, 2] - 0.9, 1.4) * np.max([self._upper_face, jaw, crown], 0)[layer.rows]
        glint *= ramp(seen[:, 0] / seen[:, 2] - 0.5, 0.3)  # blue is paint or a tattoo
        layer.shift = layer.shift - 0.9 * amount * glint[:, None] * np.maximum(seen - skin, 0)
        # What is left of a broad glint is grey and speckled, so it is filled like unseen skin.
        glint *= (1 - self._layout.features()[layer.rows]) * ramp((seen - skin)[:, 1] / skin[:, 1], 0.4)
        broad = self._atlas.blur(self._scatter(layer, glint), _SHEEN_MM * self._atlas.texels_per_mm)
        # So is a crown that shines brighter than both the skin and the hair.
        brightest = np.maximum(np.log(skin).mean(1), self._hair.mean() + 0.5)
        top = ramp(self._layout.y[layer.rows] - 70, 20) * ramp(0.7 - layer.facing, 0.3)
        shining = top * ramp(np.log(seen).mean(1) - brightest - 0.25, 0.4)
        lost = np.maximum(ramp(broad[layer.rows] - 0.25, 0.35), shining)
        layer.trust = layer.trust * (1 - min(1.25 * amount, 1) * lost)

    def equalise_exposures(self, layers: list[Layer]) -> None:
        """Bring every photo's broad colours to their common mean, so that no border between two shows."""
        if len(layers) > 1:
            mean = self.mean(layers, 2)[0]
            everywhere = np.ones(len(mean), np.float32)
            in_parallel(lambda layer: self.match_broad_colour(layer, mean, everywhere), layers)

    def match_broad_colour(self, layer: Layer, target: np.ndarray, known: np.ndarray) -> None:
        """Give a layer the broad colour of the log albedo `target`, as far as that is `known` (0 to 1)."""
        gaps = _rows_of(target, layer.rows) - layer.log_albedo
        self._shift(layer, gaps, layer.trust * known[layer.rows] / (1 + (gaps**2).sum(1)) ** 2)

    def shares(self, layers: list[Layer], sharpness: int = _SHARPNESS) -> tuple[list[np.ndarray], np.ndarray]:
        """Each layer's share of its texels among the layers, and how far together they cover each texel."""
        best, total, missing = (
            np.zeros(len(self._atlas)),
            np.zeros(len(self._atlas)),
            np.ones(len(self._atlas)),
        )
        weights = [
            layer.trust.astype(float) ** 2 * layer.merit.astype(float) ** sharpness for layer in layers
        ]
        for layer, weight in zip(layers, weights, strict=True):
            best[layer.rows] = np.maximum(best[layer.rows], weight)
            missing[layer.rows] *= 1 - layer.trust
        for layer, weight in zip(layers, weights, strict=True):
            weight[:] = np.maximum(weight - _FAINT * best[layer.rows], 0)
            total[layer.rows] += weight
        shares = [weight / (total[layer.rows] + 1e-60) for layer, weight in zip(layers, weights, strict=True)]
        return shares, np.clip((1 - missing - _FAINT) / (1 - 2 * _FAINT), 0, 1).astype(np.float32)

    def mean(self, layers: list[Layer], sharpness: int = _SHARPNESS) -> tuple[np.ndarray, np.ndarray]:
        """The layers' log albedo, and how far they cover each texel."""
        shares, covered = self.shares(layers, sharpness)
        mean = np.zeros_like(self._expected)
        for layer, share in zip(layers, shares, strict=True):
            for total, channel in zip(mean.T, layer.log_albedo.T, strict=True):
                total[layer.rows] += share * channel
        return mean, covered

    def fill(self, seen: np.ndarray, covered: np.ndarray) -> Fill:
        """The colour model and the hair, bent to meet what the photos show."""
        skin = self._expected + self._tone * self._atlas.skin[:, None]
        from_skin, from_hair = _colour_distance(seen - skin), _colour_distance(seen - self._hair)
        # Where hair and skin have one colour, nothing tells them apart and the usual hairline stands.
        hairy = (from_skin + 0.3 * self._scalp) / (from_skin + from_hair + 0.3)
        fringe = self._fringe(hairy * ramp(from_skin - _UNLIKE_SKIN, _UNLIKE_SKIN), covered)
        hairy = ramp(hairy - 0.55 + 0.3 * self._scalp, 0.4) * (1 - self._face)
        # Without a beard to join, a sideburn thins out.
        sideburn = ramp(-5 - self._layout.y, 30) * ramp(self._layout.z + 4, 12)
        usual = self._scalp * (1 - sideburn * (1 - self.beard.max()))
        hair = usual + self._smooth((hairy - usual)[:, None], covered, 2, 14)[:, 0]
        hair = np.clip(1.2 * hair - 0.1, 0, 1) * (1 - self._bare) * self._atlas.skin
        bare = (covered * (1 - np.maximum(hairy, fringe))) ** 2
        # First the broad tone of plain skin, which carries far, as over a masked half of the face.
        plain = bare * (1 - self._layout.features()) ** 2 * (1 - self.beard) * self._face
        skin += self._smooth(np.clip(seen - skin, -0.3, 0.3), plain, 15, 120) * self._atlas.skin[:, None]
        bend = self._smooth(np.clip(seen - skin, -1, 0.5), bare, 3, 22)
        skin += (bend + _mottling(self._atlas, self._layout)) * self._atlas.skin[:, None]
        if (on_lid := (self.lids > 0.5) & (covered > 0.3)).sum() > _FEWEST_TEXELS:
            # The lighter part of a lid is the part that neither lashes nor the crease shade.
            lighter = on_lid & (seen[:, 1] >= np.median(seen[on_lid, 1]))
            skin += (np.median(seen[lighter], 0) + _LID_TINT - skin) * 0.8 * self.lids[:, None]
        locks = self._hair + self._smooth(seen - self._hair, covered**2 * hairy**2, 5, 22)
        return Fill(
            (np.exp(skin / 3) * (1 - hair[:, None]) + np.exp(locks / 3) * hair[:, None]) ** 3,
            np.maximum(hair * (not self._bald), fringe),
        )

    def _fringe(self, hairy: np.ndarray, covered: np.ndarray) -> np.ndarray:
        """Hair that hangs over the forehead: what is `hairy` above the brows and joins the scalp's hair."""
        if self._bald:
            return np.zeros_like(hairy)
        atlas, layout = self._atlas, self._layout
        hairy = (
            atlas.blur(hairy * covered, 2 * atlas.texels_per_mm)
            * ramp(layout.y - 22, 10)
            * (1 - layout.brows())
        )
        islands = atlas.islands((hairy > _FRINGE_SHARE) | (self._scalp > 0.5))
        joined = np.isin(islands, islands[self._scalp > 0.5])
        # Closed, since highlights on fair hair have the skin's colour.
        joined = atlas.closed((joined * ramp(hairy - _FRINGE_SHARE, _FRINGE_SHARE))[:, None], _GLINT_MM)
        return atlas.blur(joined[:, 0], atlas.texels_per_mm)

    def _shift(self, layer: Layer, gaps: np.ndarray, weights: np.ndarray) -> None:
        """Close the broad part of gaps in log albedo, and keep the fine."""
        change = self._smooth(self._scatter(layer, gaps), self._scatter(layer, weights), _SEAM_BLUR_MM, 200)
        factor = np.exp(_rows_of(change, layer.rows))
        layer.scale, layer.shift = layer.scale * factor, layer.shift * factor

    def _scatter(self, layer: Layer, values: np.ndarray) -> np.ndarray:
        everywhere = np.zeros((*values.shape[1:], len(self._atlas)), np.float32)
        for plane, column in zip(np.atleast_2d(everywhere), np.atleast_2d(values.T), strict=True):
            plane[layer.rows] = column
        return everywhere.T


@lru_cache(maxsize=1)
def _smoother(model: MorphableModel, atlas: Atlas) -> Smoother:
    return Smoother(model, atlas.points)


@lru_cache(maxsize=1)
def _mottling(atlas: Atlas, layout: Layout) -> np.ndarray:
    """(texels, 3) of log albedo: no skin is even, and ears are redder than the rest."""
    noise = np.random.default_rng(0).standard_normal((len(atlas), 2), np.float32)
    noise = atlas.blur(noise, _MOTTLE_MM * atlas.texels_per_mm)
    return noise / noise.std() @ _MOTTLES + np.outer(layout.ears(), _EAR_TINT)


def _rows_of(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`values[rows]`, column by column in memory as a layer's are: numpy is slow over a short last axis."""
    return values.T.take(rows, 1).T


def _colour_distance(differences: np.ndarray) -> np.ndarray:
    """Squared, between log colours. Hue counts for more, since light changes it less."""
    return ((_HUES_WEIGHED @ differences.T) ** 2).sum(0)
