"""Reads heads that should share a topology into one array, and names those that do not."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import LikenessError
from ...geometry.mesh import SurfacePoints, closest_points, fan_corners
from ...geometry.transforms import Similarity, fit_similarity
from ...models.morphable import RESERVED_NAMES, MorphableModel
from ...progress import Job, Progress
from ...scans.scan import thinned
from .examples import Examples, align_examples, average_head, check_enough
from .topology import Topology

_PROBES = 5  # heads that are read to find the common topology
_HEAD_MM = 85.0  # the root mean square distance of a head's vertices from their middle, roughly


class HeadMesh(NamedTuple):
    """A head as it was read, in any unit and pose."""

    vertices: np.ndarray
    topology: Topology
    colours: np.ndarray | None = None  # (vertices, 3), linear RGB
    expressions: Mapping[str, np.ndarray] = {}  # offsets
    landmarks: Mapping[str, np.ndarray] = {}


class HeadSource(NamedTuple):
    name: str
    read: Callable[[], HeadMesh]


def common_topology(sources: Sequence[HeadSource]) -> Job[Topology | None]:
    """Find the topology of at least half of a few heads from all over the list; None for raw scans."""
    groups: list[list[HeadMesh]] = []
    tried = 0
    for index in dict.fromkeys(
        [*np.linspace(0, len(sources) - 1, _PROBES).astype(int), *range(len(sources))]
    ):
        yield Progress(tried / _PROBES, f"Reading {sources[index].name}")
        with suppress(LikenessError):  # it is named when its turn comes
            mesh, tried = sources[index].read(), tried + 1
            for group in groups:
                if not group[0].topology.mismatch(mesh.topology):
                    tried -= (copy := any(np.array_equal(mesh.vertices, one.vertices) for one in group))
                    group += [] if copy else [mesh]
                    break
            else:
                groups.append([mesh])
        if tried == _PROBES or any(len(group) > _PROBES / 2 for group in groups):
            break
    best = max(groups, key=lambda group: (len(group), len(group[0].vertices)), default=[])
    shared = len(best) >= tried / 2 and (len(best) > 1 or len(groups) == 1)
    return best[0].topology if best and shared and len(best[0].topology.sizes) else None


def gather_heads(
    sources: Sequence[HeadSource], topology: Topology, align: bool, skipped: dict[str, str]
) -> Job[Examples]:
    """Read the heads, at about life size and in the first one's pose. Those that fail go into `skipped`."""
    shape = (len(sources), topology.count, 3)
    vertices, colours, seen = (
        np.empty(shape, np.float32),
        np.empty(shape, np.float32),
        np.empty(shape[:2], bool),
    )
    names: list[str] = []
    coloured: list[int] = []
    marks: dict[str, SurfacePoints] = {}
    keys = _KeyAverages()
    for number, source in enumerate(sources):
        yield Progress(number / len(sources), f"Reading {source.name}")
        row = len(names)
        try:
            mesh = _checked(source, topology)
            seen[row] = mesh.topology.used
            pose = _pose(
                source.name, mesh.vertices, seen[row], (vertices[0], seen[0]) if row else None, align
            )
        except LikenessError as error:
            skipped[source.name] = str(error)
            continue
        names.append(source.name)
        topology, vertices[row] = topology.completed(mesh.topology), pose.apply(mesh.vertices)
        if mesh.colours is not None:
            colours[len(coloured)] = mesh.colours
            coloured.append(row)
        keys.add(mesh.expressions, pose, seen[row])
        if fresh := [name for name in mesh.landmarks if name not in marks]:
            triangles = mesh.topology.corners[fan_corners(mesh.topology.sizes)]
            found = closest_points(
                mesh.vertices, triangles, np.array([mesh.landmarks[name] for name in fresh])
            )
            marks |= {name: found[[index]] for index, name in enumerate(fresh)}
    check_enough(len(names), skipped)

    vertices, seen = vertices[: len(names)], seen[: len(names)]
    if align:
        align_examples(vertices, seen, average_head(vertices, seen))
    stray = ~seen.any(0)  # no head has a polygon on these, so they are no holes, and they stay still
    vertices[:, stray], seen[:, stray] = vertices[0, seen[0]].mean(0), True
    mean = average_head(vertices, seen).astype(np.float32)
    landmarks = SurfacePoints.at_vertices(np.zeros(0, int))
    for point in marks.values():
        landmarks = landmarks.joined(point)
    bare = MorphableModel(
        "",
        mean,
        vertices[:0].copy(),
        *keys.averages(len(mean)),
        topology.corners,
        topology.sizes,
        np.zeros(len(topology.sizes), np.uint8),
        tuple(marks),
        landmarks,
        topology.uvs,
    )
    return Examples(names, bare, vertices, seen, colours[: len(coloured)], np.array(coloured, int))


def with_expression_meshes(
    examples: Examples, sources: Sequence[HeadSource], skipped: dict[str, str]
) -> Job[Examples]:
    """Add an expression for each source, which is one of the heads making the face it is named after."""
    mesh = examples.mesh
    topology = Topology.of(mesh)
    keys = dict(zip(mesh.expression_names, mesh.expressions, strict=True))
    sample = thinned(len(mesh.mean), 600)
    for number, source in enumerate(sources):
        yield Progress(number / len(sources), f"Reading {source.name}")
        try:
            posed = _checked(source, topology)
            used = posed.topology.used
            moved = _pose(source.name, posed.vertices, used, (mesh.mean, used), True).apply(posed.vertices)
        except LikenessError as error:
            skipped[source.name] = str(error)
            continue
        fits = [_align_still_part(moved[sample], head[sample]) for head in examples.vertices]
        nearest = min(range(len(fits)), key=lambda index: fits[index][1])
        offsets = fits[nearest][0].apply(moved) - examples.vertices[nearest]
        keys[source.name] = offsets * (used & examples.seen[nearest])[:, None]
    expressions = np.array(list(keys.values()), np.float32).reshape(len(keys), *mesh.mean.shape)
    return replace(examples, mesh=replace(mesh, expression_names=tuple(keys), expressions=expressions))


def _align_still_part(posed: np.ndarray, neutral: np.ndarray) -> tuple[Similarity, float]:
    """Align rigidly by the part that the expression does not move. Also returns that part's mean error."""
    still = np.ones(len(posed), bool)
    for _ in range(6):
        pose = fit_similarity(posed[still], neutral[still], scaling=False)
        misses = np.linalg.norm(pose.apply(posed) - neutral, axis=1)
        still = misses <= np.quantile(misses, 0.4)
    return pose, float(misses[still].mean())


def _checked(source: HeadSource, topology: Topology) -> HeadMesh:
    mesh = source.read()
    if reason := topology.mismatch(mesh.topology):
        raise LikenessError(f"{source.name} {reason}; export it with the others' topology and vertex order")
    if not all(np.isfinite(array).all() for array in (mesh.vertices, *mesh.expressions.values())):
        raise LikenessError(f"{source.name} has coordinates that are NaN or infinite; export it again")
    return mesh


def _pose(
    name: str, vertices: np.ndarray, seen: np.ndarray, onto: tuple[np.ndarray, np.ndarray] | None, align: bool
) -> Similarity:
    """Find the motion `onto` another head, with a power of ten for scale, as files' units get mixed."""
    shared = np.flatnonzero(seen if onto is None else seen & onto[1])
    if len(shared) < 3 or not np.ptp(vertices[shared], axis=0).any():
        raise LikenessError(f"{name} has no surface in common with the other heads; export it again")
    shared = shared[:: 1 + len(shared) // 3000]
    own = vertices[shared].astype(float)
    target = own if onto is None else onto[0][shared].astype(float)
    wanted = _HEAD_MM if onto is None else _size(target)
    scale = 10.0 ** round(np.log10(wanted / max(_size(own), 1e-12)))
    if onto is None or not align:
        return Similarity(scale, np.eye(3), np.zeros(3))
    return fit_similarity(scale * own, target, scaling=False)._replace(scale=scale)


def _size(points: np.ndarray) -> float:
    return float(np.sqrt(points.var(0).sum()))


class _KeyAverages:
    """The average of each expression over the heads that have it."""

    def __init__(self) -> None:
        self._totals: dict[str, np.ndarray] = {}
        self._last: Mapping[str, np.ndarray] = {}

    def add(self, keys: Mapping[str, np.ndarray], pose: Similarity, seen: np.ndarray) -> None:
        if keys is self._last:  # the heads of one mesh's shape keys share its expressions
            return
        self._last, turn = keys, (pose.scale * pose.rotation.T).astype(np.float32)
        for name, offsets in keys.items():
            if not RESERVED_NAMES.fullmatch(name):
                total = self._totals.setdefault(name, np.zeros((len(seen), 4), np.float32))
                total[:, :3] += offsets @ turn * seen[:, None]
                total[:, 3] += seen

    def averages(self, count: int) -> tuple[tuple[str, ...], np.ndarray]:
        totals = np.array(list(self._totals.values()), np.float32).reshape(len(self._totals), count, 4)
        return tuple(self._totals), totals[:, :, :3] / np.maximum(totals[:, :, 3:], 1)
