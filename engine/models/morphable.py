"""The linear face model: vertices = mean + basis · coefficients."""

import re
import zlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..errors import LikenessError
from ..geometry.mesh import SurfacePoints, fan_corners

# Files store a part by its place, so new ones go at the end. Every head has a material for each basic one.
BASIC_PARTS = ("skin", "sockets", "eyes", "mouth", "teeth")
PARTS = (*BASIC_PARTS, "tears", "lashes", "gums", "tongue")
NAME_BYTES = 63  # of a slider, as Blender's shape keys allow
RESERVED_NAMES = re.compile(r"pc\d+|Basis|Detail|Sculpt|caricature")  # the keys that every head may have


@dataclass(frozen=True, eq=False)
class Face:
    """One face of a model."""

    identity: np.ndarray  # (components,), standard deviations
    expression: np.ndarray  # (expressions,), 0 to 1
    detail: np.ndarray | None = None  # (vertices, 3) mm that the model cannot express


@dataclass(frozen=True, eq=False)
class Attribute:
    """A named direction among identities."""

    direction: np.ndarray  # (components,): the change in identity for a slider value of 1
    average: float  # the average face's value, in `unit`
    step: float  # the change in value for a slider value of 1
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Control:
    """A slider that no fit touches, such as the size of the pupils."""

    offsets: np.ndarray  # (vertices, 3) mm at a value of 1
    low: float = 0.0
    high: float = 1.0


@dataclass(frozen=True, eq=False)
class MorphableModel:
    name: str
    mean: np.ndarray  # (vertices, 3), mm
    identity: np.ndarray  # (components, vertices, 3), each one standard deviation long
    expression_names: tuple[str, ...]
    expressions: np.ndarray  # (expressions, vertices, 3)
    corners: np.ndarray  # the vertex of each polygon corner
    sizes: np.ndarray  # the corner count of each polygon
    parts: np.ndarray  # each polygon's index into PARTS
    landmark_names: tuple[str, ...]
    landmarks: SurfacePoints
    uvs: np.ndarray | None = None  # (corners, 2)
    mirror: np.ndarray | None = None  # each vertex's twin on the other side
    colours: np.ndarray | None = None  # (vertices, 3), linear RGB
    colour_basis: np.ndarray | None = None  # (components, vertices, 3), one standard deviation each
    attributes: dict[str, Attribute] = field(default_factory=dict)
    controls: dict[str, Control] = field(default_factory=dict)
    smooth_parts: tuple[str, ...] = ()  # drawn subdivided, by a surface that passes through the vertices
    wavelets: dict[str, np.ndarray] = field(default_factory=dict)  # if learned: see scans/wavelet_model.py

    @cached_property
    def shape_fingerprint(self) -> str:
        """A checksum of the mean and the components, to 0.1 mm. The first release stored this one alone."""
        return _checksum(10 * np.concatenate([self.mean[::16], *self.identity[:, ::512]]))

    @cached_property
    def fingerprint(self) -> str:
        """Tells models apart by their shapes, expressions and landmarks.

        It is coarse on purpose: a model that was converted on another machine differs in its last bits.
        """
        ones = np.ones(len(self.mean))
        totals = [[ones @ key for key in keys] for keys in (self.expressions, map(np.abs, self.expressions))]
        names = " ".join([*self.expression_names, *self.landmark_names]).encode()
        sums = np.concatenate([np.reshape(totals, (-1, 3)), 10 * self.landmarks.on(self.mean)])
        return f"{self.shape_fingerprint}-{_checksum(sums, names)}"

    @cached_property
    def part_names(self) -> tuple[str, ...]:
        """PARTS, as far as the model uses them."""
        return PARTS[: max(len(BASIC_PARTS), int(self.parts.max()) + 1)]

    @cached_property
    def triangles(self) -> np.ndarray:
        return self.corners[fan_corners(self.sizes)]

    @cached_property
    def component_names(self) -> tuple[str, ...]:
        return tuple(f"pc{number + 1}" for number in range(len(self.identity)))

    @cached_property
    def twins(self) -> np.ndarray:
        """Each vertex's mirror image; without a table, the vertex of the same kind that is nearest to it."""
        if self.mirror is not None:
            return self.mirror
        from scipy.spatial import cKDTree

        eyes = [name for name in ("eye_outer_left", "eye_outer_right") if name in self.landmark_names]
        midline = self.mean_landmarks(*eyes)[:, 0].mean() if len(eyes) == 2 else 0.0
        # A fourth coordinate keeps the skin far from all that lies under it.
        places = np.column_stack([self.mean - (midline, 0, 0), 1e4 * self.part_mask("skin")])
        return cKDTree(places).query(places * (-1, 1, 1, 1))[1]

    @cached_property
    def triangle_parts(self) -> np.ndarray:
        """Each triangle's index into PARTS."""
        return np.repeat(self.parts, self.sizes - 2)

    def part_triangles(self, *names: str) -> np.ndarray:
        wanted = np.zeros(len(PARTS), bool)
        wanted[[PARTS.index(name) for name in names]] = True
        return self.triangles.compress(wanted.take(self.triangle_parts), 0)

    def part_mask(self, *names: str) -> np.ndarray:
        """Which vertices belong to these parts."""
        return self._part_masks[[PARTS.index(name) for name in names]].any(0)

    @cached_property
    def _part_masks(self) -> np.ndarray:
        masks = np.zeros((len(PARTS), len(self.mean)), bool)
        masks[np.repeat(self.parts, self.sizes), self.corners] = True
        return masks

    def landmark_points(self, *names: str) -> SurfacePoints:
        missing = [name for name in names if name not in self.landmark_names]
        if missing:
            raise LikenessError(f"The model {self.name} has no landmark {missing[0]}; leave that one out")
        return self.landmarks[[self.landmark_names.index(name) for name in names]]

    def mean_landmarks(self, *names: str) -> np.ndarray:
        return self.landmark_points(*names).on(self.mean)

    def average_face(self) -> Face:
        return Face(np.zeros(len(self.identity)), np.zeros(len(self.expressions)))

    def random_face(self, seed: int | np.random.Generator) -> Face:
        """A draw from the prior, without its far tails, where a linear model stops being a face."""
        identity = np.random.default_rng(seed).standard_normal(len(self.identity))
        return Face(np.clip(identity, -2.5, 2.5), np.zeros(len(self.expressions)))

    def vertices(self, face: Face) -> np.ndarray:
        shape = self.mean + combine(face.identity, self.identity) + combine(face.expression, self.expressions)
        return shape if face.detail is None else shape + face.detail


def combine(coefficients: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Σ coefficient · basis vector, in the basis's precision so that the basis is not copied."""
    return np.tensordot(coefficients.astype(basis.dtype), basis, 1)


def _checksum(numbers: np.ndarray, text: bytes = b"") -> str:
    return f"{zlib.crc32(np.rint(numbers).astype('<i4').tobytes() + text):08x}"


def is_slider_name(name: object) -> bool:
    """Whether Blender would keep it as a shape key's name."""
    if not isinstance(name, str) or not name.strip() or re.search("[\0-\x1f\ud800-\udfff]", name):
        return False
    return len(name.encode()) <= NAME_BYTES
