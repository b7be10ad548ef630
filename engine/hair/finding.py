"""The hair in photos of a fitted head: where it is, how it runs, and its colour."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from PIL import Image

from ..appearance.colour import colour_model
from ..appearance.light import kept_gain
from ..appearance.matching.estimate import appearance_of
from ..appearance.regions import Layout
from ..appearance.shots import Shot
from ..appearance.texturing.baking import DELIGHT
from ..errors import LikenessError
from ..geometry.camera import Camera
from ..geometry.fades import ramp
from ..geometry.filters import dilated, distance_to, eroded
from ..geometry.raster import rasterise
from ..geometry.sampling import bilinear
from ..geometry.transforms import unit
from ..landmarks.networks import Window
from ..landmarks.parts import FACE, WINDOW_MM, Part, Parts, within_photo
from ..landmarks.reader import HAIR_KINDS
from ..models.morphable import MorphableModel
from ..opencv import cv2
from ..progress import finish
from ..srgb import TO_LINEAR
from .colour import HairColour, hair_colour, stubble_colours
from .parting import find_parting

COVERED = "a hat or scarf covers the hair"  # in a warning
SIZE = 512  # so that a pixel is a millimetre
_KINDS = (
    (Part.HAIR,),
    (*FACE, Part.EAR, Part.NECK, Part.BEARD),
    (Part.BACKGROUND,),
    (Part.CLOTHES,),
    (Part.HEADWEAR,),
)
_CURLS = {"straight": 0.0, "wavy": 0.3, "curly": 0.62, "coiled": 1.0}  # see `Groom.curl`
_GAP_MM = 24  # hair farther than this from the head's own is someone else's
_BALD_SHARE, _HAT_SHARE = 0.1, 0.15  # of the scalp that a photo shows
_RIM_MM = 9  # hair that stands no farther off the head is stubble, and in this rim the backdrop shows through
_STANDING_MM2 = 100
_PLAITED = 0.6  # a probability
_SLIVER_MM, _BELOW_EARS = 11, np.array([[0.0, -20, 0]])
_WISP_MM2 = 1500  # less than this, showing from under a hat or scarf, tells nothing of the rest
_GREYING_AGE = 45.0  # years; before it, pale stubble is black stubble that shines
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
    unknown: np.ndarray  # beyond the photo's edge, under a hat or a hand, or masked out
    strands: np.ndarray  # complex; see `Parts.strands`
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
    curl: float  # see `Groom.curl`
    parting: float | None  # its x in head space, mm
    bald: bool  # or no hair shows from under a hat or scarf
    warnings: tuple[str, ...]
    scalp: np.ndarray  # (3,) the albedo to paint under the strands
    tied: float = 0.0  # the probability that it is drawn back into a tail or bun
    plaited: bool = False  # or in locs


class _Survey(NamedTuple):
    """A view, and what it adds to the findings about the person."""

    view: HairView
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
    views = tuple(survey.view for survey in surveys)
    kinds = _hair_kinds(surveys)
    ahead = max(views, key=lambda view: unit(view.camera.position)[2])
    colour, scalp = _colours(surveys, ahead)
    curls = {kind: share**2 for kind, share in kinds.items() if kind in _CURLS}  # mostly the likeliest's
    return FoundHair(
        views,
        colour,
        sum(_CURLS[kind] * share for kind, share in curls.items()) / sum(curls.values()),
        _parting(ahead),
        _is_bald(surveys, kinds["bald"] if all(one is None for one in corrections) else 0.0),
        tuple(survey.warning for survey in surveys if survey.warning),
        scalp,
        _tied(surveys),
        kinds["plaits"] > _PLAITED,
    )


def _is_bald(surveys: Sequence[_Survey], read_as_bald: float) -> bool:
    """Return whether no hair is to be grown. Much hair in sight overrules the reader's probability."""
    bare_headed = [one.scalp for one in surveys if not _is_covered(one.view, one.scalp)]
    if not bare_headed:
        return bool(max(one.view.mask.sum() for one in surveys) < _WISP_MM2)
    hair, skin, _ = np.sum(bare_headed, 0)
    return bool(hair < (0.5 if read_as_bald > 0.5 else _BALD_SHARE) * (hair + skin))


def _hair_kinds(surveys: Sequence[_Survey]) -> dict[str, float]:
    """Return the probability of each kind of hair, over the bare-headed photos. With none, it is straight."""
    read = [one.view.parts.hair_kinds for one in surveys if not _is_covered(one.view, one.scalp)]
    return {
        kind: float(np.mean([one[kind] for one in read]) if read else kind == "straight")
        for kind in HAIR_KINDS
    }


def _tied(surveys: Sequence[_Survey]) -> float:
    """Return the probability that the hair is tied. A side view, which shows the tie, counts for more."""
    bare_headed = [survey.view for survey in surveys if not _is_covered(survey.view, survey.scalp)]
    weights = [1 + 4 * unit(view.camera.position)[0] ** 2 for view in bare_headed]
    return float(np.average([view.parts.tied for view in bare_headed], weights=weights)) if weights else 0.0


def _colours(surveys: Sequence[_Survey], ahead: HairView) -> tuple[HairColour, np.ndarray]:
    """Return the colour of the strands, and the albedo (3,) of the scalp under them."""
    albedos, distances, standing = [], [], 0.0
    for view, from_head, *_ in surveys:
        sure = eroded(view.mask, 5) > 0.8
        inner = sure & (dilated(view.background, 2 * _RIM_MM + 1) < 0.5)
        chosen = inner if inner.sum() > sure.sum() / 4 else sure
        albedos.append(view.picture[chosen] / _USUAL_SHADING)
        distances.append(from_head[chosen])
        standing = max(standing, view.mask[from_head > _RIM_MM].sum())
    if standing > _STANDING_MM2 or ahead.parts.age > _GREYING_AGE:
        colour = hair_colour(np.vstack(albedos), np.concatenate(distances) / _TIPS_MM)
        return colour, colour.mean
    skin = np.median(ahead.picture[ahead.skin >= 0.8 * ahead.skin.max()], 0)
    return stubble_colours(np.vstack(albedos), skin)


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
    seen = within_photo(window, SIZE, shot.photo.size)
    raster = rasterise(shot.vertices, model.part_triangles("skin"), camera, (SIZE, SIZE))
    on_scalp = raster.paint(raster.points.on(Layout(model, model.mean).scalp()[:, None]))[..., 0]

    kinds = np.array([parts.share(*kind, size=SIZE) for kind in _KINDS])
    if shot.mask is not None:
        kinds *= _cropped(shot.mask, shot, window)
    if parts.hair_kinds["plaits"] < _PLAITED:
        kinds = _without_hair(kinds, _slivers(kinds[0], camera), raster.mask)
    kinds = _without_hair(kinds, _strangers(kinds[0], raster.mask), raster.mask)
    if correction is not None:
        change = (2 * _cropped(correction, shot, window) - 1) * seen
        added, removed = ramp(change - 0.5, 0.8), ramp(-change - 0.5, 0.8)
        kinds = _without_hair(kinds, removed, raster.mask) * (1 - added)
        kinds[0] += added
    hair, skin, background, clothes, headwear = kinds.astype(np.float32)

    view = HairView(
        shot.photo.name,
        camera,
        TO_LINEAR.take(np.asarray(window.cut(shot.photo.image, SIZE))) * exposure.astype(np.float32),
        hair,
        skin,
        background,
        np.clip(1 - hair - skin - background - clothes, 0, 1),
        parts.strands(SIZE) * hair,
        parts,
        exposure.astype(np.float32),
    )
    scalp = np.tensordot([hair, skin, headwear], on_scalp, 2)
    return _Survey(view, distance_to(raster.mask), scalp, _warning(view, scalp, seen, on_scalp))


def _is_covered(view: HairView, scalp: np.ndarray) -> bool:
    return bool(view.parts.headwear > 0.5 or scalp[2] > _HAT_SHARE * scalp.sum())


def _slivers(hair: np.ndarray, camera: Camera) -> np.ndarray:
    """Return where hair below the ears is so narrow that it is a wisp, or the neck's shadow."""
    broad = dilated(eroded(hair, _SLIVER_MM), _SLIVER_MM + 4)
    return (1 - broad) * (np.arange(SIZE)[:, None] > camera.project(_BELOW_EARS)[0, 1])


def _strangers(hair: np.ndarray, head: np.ndarray) -> np.ndarray:
    """Return where hair would be apart from the head and from all hair that joins it."""
    pieces = cv2.connectedComponents(dilated((hair > 0.4) | head, _GAP_MM + 1).astype(np.uint8))[1]
    return ~np.isin(pieces, np.unique(pieces[head]))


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
    if _is_covered(view, scalp):
        outcome = "none is made" if view.mask.sum() < _WISP_MM2 else "what is under it is guessed"
        return (
            f"{view.name}: {COVERED}, so {outcome}; add a photo without it, or mark the hair with a hair mask"
        )
    edge = seen & (eroded(seen, 3) == 0)
    # Long hair leaves most portraits at the bottom, and a tail most profiles; that loses little.
    edge[int(view.camera.project(_BELOW_EARS)[0, 1]) :] = False
    met = np.maximum(dilated(view.mask, 5), on_scalp)[edge].sum() / view.pixels_per_mm
    if met > _CUT_MM or on_scalp[seen].sum() < 0.5 * on_scalp.sum():
        return f"{view.name}: the picture's edge cuts off the hair, so the rest is guessed; add a wider photo"
    return None


def _parting(view: HairView) -> float | None:
    if unit(view.camera.position)[2] < _FRONTAL:
        return None
    left, right = view.camera.project(np.array([[-50.0, 45, 70], [50, 45, 70]]))
    forehead = view.skin * (np.arange(SIZE)[:, None] < left[1])
    column = find_parting(view.strands, view.mask, forehead, view.pixels_per_mm)
    if column is None:
        return None
    return float(np.interp(column, (left[0], right[0]), (-50, 50)) * _PARTING_PAST_APEX)
