"""The hair in photos of a fitted head: where it is, how it runs, and its colour."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from ..appearance.colour import colour_model
from ..appearance.light import kept_gain
from ..appearance.matching.estimate import appearance_of
from ..appearance.regions import Layout
from ..appearance.shots import Shot
from ..appearance.texturing.baking import DELIGHT
from ..errors import LikenessError
from ..geometry.camera import Camera
from ..geometry.fades import ramp
from ..geometry.raster import rasterise
from ..geometry.sampling import bilinear
from ..geometry.transforms import unit
from ..landmarks.networks import Window
from ..landmarks.parts import (
    BACKGROUND,
    BEARD,
    CLOTHES,
    EAR,
    FACE,
    HAIR,
    HEADWEAR,
    NECK,
    WINDOW_MM,
    Parts,
    within_photo,
)
from ..landmarks.snapping import snap_to_colours
from ..models.morphable import MorphableModel
from ..progress import finish
from ..srgb import TO_LINEAR
from .colour import HairColour, hair_colour, stubble_colours
from .flow import Flow, curliness, disorder, find_flow, find_parting

SIZE = 512
_KINDS = ((HAIR,), (FACE, EAR, NECK, BEARD), (BACKGROUND,), (CLOTHES,), (HEADWEAR,))
_SNAP_MM, _SNAP_TRUST = 10.0, 0.8
_GAP_MM = 24  # hair farther than this from the head's own is someone else's
_BALD_SHARE, _HAT_SHARE = 0.1, 0.15  # of the scalp that a photo shows
_RIM_MM = 9  # a bare skull's shaded rim passes for hair, but is narrower than this
_STANDING_MM2 = 100
_DIMMEST_SHINE = 0.2  # the sheen of a black crop is paler than dark skin, but not this pale
_CUT_MM = 45.0  # of the picture's edge that hair must meet to count as cut off
_USUAL_SHADING = 0.85  # of hair that is neither in shadow nor shining
_TIPS_MM = 70.0  # this far from the head, hair is all tips
_PARTING_PAST_APEX = 1.2  # the forehead's own arch draws its highest point towards the middle
_FRONTAL = 0.85  # the cosine of the widest turn at which a parting can be read


@dataclass(frozen=True, eq=False)
class HairView:
    """Maps (SIZE, SIZE) from 0 to 1, of an upright crop round the head. What is none of them is clothes."""

    name: str
    camera: Camera  # of the crop
    picture: np.ndarray  # (SIZE, SIZE, 3) linear, with the exposure that the head's texture has
    mask: np.ndarray  # the hair of the scalp; neither brows nor beard
    skin: np.ndarray
    background: np.ndarray
    unknown: np.ndarray  # beyond the photo's edge, under a hat, or masked out
    direction: np.ndarray  # (SIZE, SIZE, 2); see `Flow.direction`
    confidence: np.ndarray  # in the direction
    parts: Parts
    exposure: np.ndarray  # (3,): `picture` over the photo's own light
    pixels_per_mm: float = SIZE / WINDOW_MM

    @property
    def ears(self) -> dict[str, float]:
        """By side, from 0 to 1: how much of each ear shows."""
        return {ear.side: ear.confidence for ear in self.parts.ears}


class FoundHair(NamedTuple):
    views: tuple[HairView, ...]  # one for each shot
    colour: HairColour
    curl: float  # see `curliness`
    parting: float | None  # its x in head space, mm
    bald: bool
    warnings: tuple[str, ...]
    scalp: np.ndarray  # (3,) the albedo to paint under the strands


class _Survey(NamedTuple):
    """A view, and what it adds to the findings about the person."""

    view: HairView
    flow: Flow
    from_head: np.ndarray  # (SIZE, SIZE) mm from the fitted head's outline
    scalp: np.ndarray  # (3,) pixels of the scalp that show hair, skin and headwear
    warning: str | None


def find_hair(
    model: MorphableModel,
    shots: Sequence[Shot],
    corrections: Sequence[Image.Image | None] = (),
) -> FoundHair:
    """`corrections` are the artist's, one for each shot: mode L, of any size, over the whole photo.

    White is hair, black is not, and mid-grey is left to the network."""
    if not shots:
        raise LikenessError("Hair is found in photos, and this head has none; add one, or choose a style")
    corrections = [*corrections, *[None] * len(shots)]
    surveys = [
        _survey(model, shot, exposure, correction)
        for shot, exposure, correction in zip(shots, _exposures(model, shots), corrections, strict=False)
    ]
    hair, skin, headwear = np.sum([survey.scalp for survey in surveys], 0)
    sure = [ndimage.minimum_filter(survey.view.mask, 5) > 0.85 for survey in surveys]
    albedo = np.vstack([survey.view.picture[pixels] for survey, pixels in zip(surveys, sure, strict=True)])
    along = np.concatenate([survey.from_head[pixels] for survey, pixels in zip(surveys, sure, strict=True)])
    ahead = max(surveys, key=lambda survey: unit(survey.view.camera.position)[2])
    if any(_stands_off(survey.view, survey.from_head) for survey in surveys):
        colour = hair_colour(albedo / _USUAL_SHADING, along / _TIPS_MM)
        scalp = colour.mean
    else:
        hair, skin, headwear = ahead.scalp  # from the side, a shaven head passes for hair
        face = ahead.view.picture[ahead.view.skin >= 0.8 * ahead.view.skin.max()]
        colour, scalp = stubble_colours(albedo / _USUAL_SHADING, np.median(face, 0), ahead.view.parts.age)
    return FoundHair(
        tuple(survey.view for survey in surveys),
        colour,
        curliness([disorder(survey.flow, survey.view.mask) for survey in surveys]),
        _parting(ahead),
        bool(hair < _BALD_SHARE * (hair + skin) and skin > headwear),
        tuple(survey.warning for survey in surveys if survey.warning),
        scalp,
    )


def crop_camera(camera: Camera, window: Window, size: int) -> Camera:
    """The camera of the picture that `window.cut` gives."""
    cosine, sine = np.cos(window.angle), np.sin(window.angle)
    roll = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
    centre = window.from_picture(camera.centre @ (1, 1j)) * size
    return Camera(
        roll @ camera.rotation, roll @ camera.translation, camera.focal * size / window.side, centre
    )


def _exposures(model: MorphableModel, shots: Sequence[Shot]) -> list[np.ndarray]:
    """For each photo, the factors (3,) that take out its exposure and cast as the texture does."""
    try:
        lights = finish(appearance_of(colour_model(model), shots)).lights
    except LikenessError:  # too little of the face shows to judge the light by
        return [np.ones(3)] * len(shots)
    return [kept_gain(lights, DELIGHT) / light.gain for light in lights]


def _survey(
    model: MorphableModel,
    shot: Shot,
    exposure: np.ndarray,
    correction: Image.Image | None,
) -> _Survey:
    parts = shot.reading.parts(shot.camera)
    window, camera = parts.window, crop_camera(shot.camera, parts.window, SIZE)
    sharp = window.cut(shot.photo.image, SIZE * (2 if window.side > 1.5 * SIZE else 1))
    picture, seen = sharp.reduce(sharp.width // SIZE), within_photo(window, SIZE, shot.photo.size)
    raster = rasterise(shot.vertices, model.part_triangles("skin"), camera, (SIZE, SIZE))
    from_head = ndimage.distance_transform_edt(~raster.mask) * WINDOW_MM / SIZE

    usable = seen * (1.0 if shot.mask is None else _cropped(shot.mask, shot, window))
    kinds = _snapped_kinds(parts, picture) * usable
    kinds = _without_hair(kinds, _strangers(kinds[0], raster.mask), raster.mask)
    on_scalp = raster.paint(raster.points.on(Layout(model, model.mean).scalp()[:, None]))[..., 0]
    if (kinds[4] * on_scalp).sum() > _HAT_SHARE * (kinds[[0, 1, 4]] * on_scalp).sum():
        cloth = kinds[0] * _coloured_like(kinds[4], picture)  # its folds pass for locks
        kinds[0], kinds[4] = kinds[0] - cloth, kinds[4] + cloth
    if correction is not None:
        change = (2 * _cropped(correction, shot, window) - 1) * seen
        added, removed = ramp(change - 0.5, 0.8), ramp(-change - 0.5, 0.8)
        kinds = _without_hair(kinds, removed, raster.mask) * (1 - added)
        kinds[0] += added
    hair, skin, background, clothes, headwear = kinds.astype(np.float32)

    flow = find_flow(sharp, hair, SIZE / WINDOW_MM)
    view = HairView(
        shot.photo.name,
        camera,
        TO_LINEAR.take(np.asarray(picture)) * exposure.astype(np.float32),
        hair,
        skin,
        background,
        np.clip(1 - hair - skin - background - clothes, 0, 1),
        flow.direction,
        (np.abs(flow.field) * flow.contrast * hair).astype(np.float32),
        parts,
        exposure.astype(np.float32),
    )
    solid = ndimage.grey_opening(hair, round(_RIM_MM * view.pixels_per_mm)) * ~_crown_shine(view, from_head)
    scalp = np.tensordot([solid, skin + hair - solid, headwear], on_scalp, 2)
    return _Survey(view, flow, from_head, scalp, _warning(view, scalp, seen, on_scalp))


def _stands_off(view: HairView, from_head: np.ndarray) -> bool:
    """Whether the hair is more than stubble, by its outline."""
    return bool(view.mask[from_head > _RIM_MM].sum() > _STANDING_MM2 * view.pixels_per_mm**2)


def _crown_shine(view: HairView, from_head: np.ndarray) -> np.ndarray:
    """Where the picture is paler than the skin, unless hair stands off the head, as white hair would."""
    brightness, on_skin = view.picture[..., 1], view.skin > 0.8
    if _stands_off(view, from_head) or not on_skin.any():
        return np.zeros_like(on_skin)
    return brightness > max(np.median(brightness[on_skin]), _DIMMEST_SHINE)


def _snapped_kinds(parts: Parts, picture: Image.Image) -> np.ndarray:
    """(_KINDS, SIZE, SIZE), summing to one."""
    coarse = np.array([parts.probabilities[..., list(kind)].sum(2) for kind in _KINDS])
    # The network's cells straddle the photo's edge; beyond it, the nearest within stand in.
    nearest = ndimage.distance_transform_edt(coarse.sum(0) < 0.5, return_distances=False, return_indices=True)
    coarse = coarse[:, nearest[0], nearest[1]]
    kinds = np.array(
        [Image.fromarray(plane).resize(picture.size, Image.Resampling.BILINEAR) for plane in coarse]
    )
    present = kinds.max((1, 2)) > 0.3
    if present.any():
        kinds[present] = snap_to_colours(kinds[present], picture, _SNAP_MM * SIZE / WINDOW_MM, _SNAP_TRUST)
    return ndimage.uniform_filter(kinds * present[:, None, None], 3, axes=(1, 2)).clip(0, 1)


def _strangers(hair: np.ndarray, head: np.ndarray) -> np.ndarray:
    """Where hair would be apart from the head and from all hair that joins it."""
    pieces = ndimage.label(ndimage.maximum_filter((hair > 0.4) | head, round(_GAP_MM * SIZE / WINDOW_MM)))[0]
    return ~np.isin(pieces, np.unique(pieces[head]))


def _coloured_like(where: np.ndarray, picture: Image.Image) -> np.ndarray:
    """From 0 to 1: the pixels whose colour is among those that the picture has `where` (SIZE, SIZE)."""
    logs = np.log(np.asarray(picture, np.float32) + 10)
    samples = logs[where > 0.5 * where.max()]
    # Folds vary in brightness far more than in hue.
    spread = np.cov(samples.T, bias=True) + 0.03 + 0.001 * np.eye(3)
    offsets = logs - samples.mean(0)
    distances = np.sqrt((offsets @ np.linalg.inv(spread) * offsets).sum(2))
    return ndimage.uniform_filter(ramp(3.5 - distances, 1), 5)


def _without_hair(kinds: np.ndarray, where: np.ndarray, head: np.ndarray) -> np.ndarray:
    """Hair that is taken away leaves skin on the head, and background beside it."""
    gone = kinds[0] * where
    return np.array([kinds[0] - gone, kinds[1] + gone * head, kinds[2] + gone * ~head, *kinds[3:]])


def _cropped(mask: Image.Image, shot: Shot, window: Window) -> np.ndarray:
    """(SIZE, SIZE) from 0 to 1, of a mask of any size over the whole photo."""
    steps = (np.arange(SIZE) + 0.5) / SIZE
    places = window.to_picture(np.dstack(np.meshgrid(steps, steps))).ravel()
    across, down = np.divide(mask.size, shot.photo.size)
    values = bilinear(np.asarray(mask)[..., None], places.real * across - 0.5, places.imag * down - 0.5)
    return values.reshape(SIZE, SIZE) / 255


def _warning(view: HairView, scalp: np.ndarray, seen: np.ndarray, on_scalp: np.ndarray) -> str | None:
    if scalp[2] > _HAT_SHARE * scalp.sum():
        return (
            f"{view.name}: a hat or scarf covers the head, so the hair under it is guessed; "
            "add a photo without it, or mark the hair with a hair mask"
        )
    edge = seen & ~ndimage.binary_erosion(seen, border_value=1)
    # Long hair leaves most portraits at the bottom, and a tail most profiles; that loses little.
    edge[int(view.camera.project(np.array([[0.0, -20, 0]]))[0, 1]) :] = False
    met = np.maximum(ndimage.maximum_filter(view.mask, 5), on_scalp)[edge].sum() / view.pixels_per_mm
    if met > _CUT_MM or on_scalp[seen].sum() < 0.5 * on_scalp.sum():
        return f"{view.name}: the picture's edge cuts off the hair, so the rest is guessed; add a wider photo"
    return None


def _parting(survey: _Survey) -> float | None:
    view = survey.view
    if unit(view.camera.position)[2] < _FRONTAL:
        return None
    left, right = view.camera.project(np.array([[-50.0, 45, 70], [50, 45, 70]]))
    forehead = view.skin * (np.arange(SIZE)[:, None] < left[1])
    column = find_parting(survey.flow.field, view.mask, forehead, view.pixels_per_mm)
    if column is None:
        return None
    return float(np.interp(column, (left[0], right[0]), (-50, 50)) * _PARTING_PAST_APEX)
