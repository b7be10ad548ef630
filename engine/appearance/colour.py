"""The colour model: a mean and principal components of the head's albedo (Blanz and Vetter 1999)."""

from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Protocol

import numpy as np
from scipy.ndimage import map_coordinates

from ..errors import LikenessError
from ..files.storage import read_archive, write_archive
from ..geometry.mesh import SurfacePoints
from ..models.attributes import attribute_values
from ..models.bundles import FIRST, bundle
from ..models.files import built_in_name
from ..models.morphable import Face, MorphableModel, combine
from .eyes.colours import eye_pattern, from_line_of_sight
from .mouth.colours import coloured_mouth
from .regions import SKIN_REGIONS, Layout, has_face

FORMAT = "Likeness colour statistics"
VERSION = 1
BUILT_IN = bundle(FIRST).colour
REGIONS = (*SKIN_REGIONS, "iris")
TRAITS = ("masculine", "nose_width", "lip_height")
MAX_COMPONENTS = 32
PATTERN_SHAPE = (64, 36)
_TONES = (-2.0, 1.05)  # about the darkest and the lightest people measured
_TAMENESS = 0.7  # the other components hold make-up and errors of measurement too
_DARKEST, _LIGHTEST = 0.003, 0.9
_TEETH, _GUMS, _SOCKET_TINT = np.log([(0.82, 0.73, 0.58), (0.36, 0.09, 0.085), (0.8, 0.52, 0.55)])


@dataclass(frozen=True, eq=False)
class ColourStatistics:
    """Of the log colours of REGIONS, over people."""

    mean: np.ndarray  # (regions, 3)
    components: np.ndarray  # (components, regions, 3), each one standard deviation long
    trait_means: np.ndarray  # (TRAITS,)
    trait_slopes: np.ndarray  # (TRAITS, components): how colour goes with each trait
    bend: np.ndarray  # (components,): times tone² − 1, because middle tones are the most saturated
    scatter: np.ndarray  # (components, components): takes unit noise to what the traits leave open
    # Of log albedo, at `pattern_spots`: see `ColourModel.photo_pattern`.
    pattern: np.ndarray = field(default_factory=lambda: np.zeros((*PATTERN_SHAPE, 3)))


def save_statistics(statistics: ColourStatistics, path: Path) -> None:
    arrays = {name: array.astype(np.float32) for name, array in vars(statistics).items()}
    write_archive(path, FORMAT, VERSION, {"regions": REGIONS, "traits": TRAITS}, arrays)


@cache
def built_in_statistics(name: str = FIRST) -> ColourStatistics:
    header, arrays = read_archive(path := bundle(name).colour, FORMAT, VERSION)
    if (tuple(header["regions"]), tuple(header["traits"])) != (REGIONS, TRAITS):
        raise LikenessError(f"{path.name} was built for other regions of the face; install Likeness again")
    return ColourStatistics(**arrays)


class Swatch(Protocol):
    """A colour model at some points of the surface. Coefficients are in standard deviations."""

    def log_albedo(self, coefficients: np.ndarray) -> np.ndarray:
        """(n, 3), of linear RGB."""
        ...

    def slopes(self, coefficients: np.ndarray) -> np.ndarray:
        """(n, 3, components): the derivative of `log_albedo`."""
        ...


class RegionSwatch:
    """Each region multiplies the colour by its own, so any tone stays a possible colour."""

    def __init__(self, model: MorphableModel, points: SurfacePoints, statistics: ColourStatistics) -> None:
        self._statistics = statistics
        places = points.on(model.mean)
        skin, sockets, eyes, teeth = points.on(_part_shares(model)).T
        self.masks = np.zeros((len(points), len(REGIONS)), np.float32)
        self.masks[:, :-1] = Layout(model, places).skin_regions() * skin[:, None]
        self.masks[:, 0] += sockets
        gums = 1 - skin - sockets - eyes - teeth
        self._fixed = np.column_stack([sockets, teeth, gums]) @ np.array([_SOCKET_TINT, _TEETH, _GUMS])
        if (on_eye := eyes > 0.5).any():
            self._fixed[on_eye], self.masks[on_eye, -1] = eye_pattern(
                from_line_of_sight(model, places[on_eye])
            )
        inner = points.on(coloured_mouth(model)[:, None].astype(np.float32))[:, 0] > 0.5
        if model.colours is not None and inner.any():
            self._fixed[inner], self.masks[inner] = np.log(points[inner].on(model.colours)), 0

    def log_albedo(self, coefficients: np.ndarray) -> np.ndarray:
        return self._fixed + self.masks @ (
            self._statistics.mean + combine(coefficients, self._statistics.components)
        )

    def slopes(self, coefficients: np.ndarray) -> np.ndarray:
        return np.tensordot(self.masks, self._statistics.components.transpose(1, 2, 0), 1)


class VertexSwatch:
    """A model's own colours, which are linear in the coefficients."""

    def __init__(self, mean: np.ndarray, basis: np.ndarray, points: SurfacePoints) -> None:
        self._mean, self._basis, self._points = mean, basis, points

    def log_albedo(self, coefficients: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(self._points.on(self._mean + combine(coefficients, self._basis)), _DARKEST))

    def slopes(self, coefficients: np.ndarray) -> np.ndarray:
        albedo = np.exp(self.log_albedo(coefficients))
        return (self._points.on(self._basis) * ((albedo > 1.01 * _DARKEST) / albedo)).transpose(1, 2, 0)


class ColourModel:
    """The model's own colour components if it has them, or else the regions' statistics."""

    def __init__(self, model: MorphableModel, statistics: ColourStatistics | None = None) -> None:
        self.model = model
        self.statistics = statistics or built_in_statistics(built_in_name(model) or FIRST)
        self._own = None
        if model.colours is not None and model.colour_basis is not None and len(model.colour_basis):
            self._own = (model.colours, model.colour_basis[:MAX_COMPONENTS])
        elif not has_face(model):  # with no regions to colour, only the tone can vary
            plain = np.tile(np.exp(self.statistics.mean[0]), (len(model.mean), 1))
            mean = plain if model.colours is None else model.colours
            self._own = (mean, 0.3 * mean[None])
        self.count = len(self._own[1] if self._own else self.statistics.components)
        self._at_vertices = self.at(SurfacePoints.at_vertices(np.arange(len(model.mean))))

    def at(self, points: SurfacePoints) -> Swatch:
        return (
            VertexSwatch(*self._own, points)
            if self._own
            else RegionSwatch(self.model, points, self.statistics)
        )

    def vertex_colours(self, coefficients: np.ndarray) -> np.ndarray:
        """(vertices, 3), linear RGB."""
        return np.minimum(np.exp(self._at_vertices.log_albedo(coefficients)), _LIGHTEST).astype(np.float32)

    def photo_pattern(self, layout: Layout) -> np.ndarray:
        """(n, 3): how real photos differ from renders on average, through creases and light under the skin.

        It is no part of the albedo. A fit allows for any amount of it, or it would bend every face alike.
        """
        spots = pattern_spots(layout)
        return np.column_stack(
            [map_coordinates(plane, spots, order=1) for plane in np.moveaxis(self.statistics.pattern, 2, 0)]
        )

    def random(self, face: Face, seed: int | np.random.Generator) -> np.ndarray:
        """Coefficients that suit a face: no beard shadow on a child, for one."""
        draw = np.clip(np.random.default_rng(seed).standard_normal(self.count), -2, 2)
        if self._own:
            return draw
        known = self.statistics
        traits = known.trait_means.copy()
        traits[1:] = shape_traits(self.model, face)
        values = attribute_values(self.model, face.identity)
        if "masculine" in values and "age" in values:
            slider = self.model.attributes["masculine"]
            manly = np.clip(0.5 + (values["masculine"] - slider.average) / slider.step, 0, 1)
            traits[0] = manly * np.clip((values["age"] - 12) / 8, 0, 1)
        coefficients = (traits - known.trait_means) @ known.trait_slopes + known.scatter @ draw
        coefficients[1:] = _TAMENESS * np.clip(coefficients[1:], -2, 2)
        coefficients[0] = np.clip(coefficients[0], *_TONES)
        return coefficients + known.bend * (coefficients[0] ** 2 - 1)


@lru_cache(maxsize=4)
def colour_model(model: MorphableModel) -> ColourModel:
    return ColourModel(model)


def pattern_spots(layout: Layout) -> np.ndarray:
    """(2, n): rows and columns, about 3 mm apart, of a grid wrapped round half the face."""
    spots = np.array([(70 - layout.y) / 3, np.arctan2(layout.x, layout.z) * 25])
    return np.clip(spots, 0, np.subtract(PATTERN_SHAPE, 1)[:, None])


def shape_traits(model: MorphableModel, face: Face) -> np.ndarray:
    """The TRAITS after the first, as shares of the distance between the outer eye corners."""
    ends = (
        "eye_outer_left",
        "eye_outer_right",
        "nostril_outer_left",
        "nostril_outer_right",
        "lip_upper",
        "lip_lower",
    )
    points = model.landmark_points(*ends).on(model.mean + combine(face.identity, model.identity))
    lengths = np.linalg.norm(points[::2] - points[1::2], axis=1)
    return lengths[1:] / lengths[0]


@lru_cache(maxsize=4)
def _part_shares(model: MorphableModel) -> np.ndarray:
    """(vertices, 4): one in the first of skin, sockets, eyes and teeth that a vertex belongs to."""
    masks = np.column_stack([model.part_mask(part) for part in ("skin", "sockets", "eyes", "teeth")])
    return (masks & (masks.cumsum(1) == 1)).astype(np.float32)
