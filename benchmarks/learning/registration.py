"""Raw scans of known faces, and how far a registration of them is from true correspondence."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...engine.appearance.visibility import solid_triangles
from ...engine.geometry.camera import orbit_camera
from ...engine.geometry.mesh import closest_points
from ...engine.geometry.raster import rasterise
from ...engine.geometry.transforms import Similarity
from ...engine.learning.correspondence.registration import RawScan, Registered, Registrar
from ...engine.learning.correspondence.store import digest
from ...engine.models.morphable import Face, MorphableModel
from ...engine.progress import finish
from ...engine.scans.scan import Scan, spread_over
from ...engine.scans.template import template_of
from ...tools.synthetic.scanners import random_placement

NOISE_MM = 0.3
_HOLES, _HOLE_MM = 3, (8.0, 18.0)
_SPAN_MM, _LONGEST_EDGE = 300.0, 3.5


def drawn_face(model: MorphableModel, seed: int) -> np.ndarray:
    identity = np.random.default_rng([3, seed]).standard_normal(len(model.identity))
    return model.vertices(Face(identity, np.zeros(len(model.expressions))))


def raw_scan(
    model: MorphableModel, seed: int, spacing: float = 1.8, colours: np.ndarray | None = None
) -> tuple[Scan, Similarity]:
    """Three range images of `drawn_face`, meshed on their own grids, noised, holed and posed, in metres."""
    random, vertices = np.random.default_rng([4, seed]), drawn_face(model, seed)
    size, middle = round(_SPAN_MM / spacing), tuple(model.mean_landmarks("nose_tip")[0] - (0, 0, 80))
    points, triangles, paint = [np.zeros((0, 3))], [], []
    for yaw, pitch in ((0, 5), (55, -15), (-55, -15)):
        yaw, pitch, roll = random.normal((yaw, pitch, 0), (5, 5, 30))
        camera = orbit_camera(size, yaw, pitch, roll, span=_SPAN_MM, target=middle)
        raster = rasterise(vertices, solid_triangles(model)[0], camera, (size, size))
        index = np.where(raster.mask, raster.mask.cumsum().reshape(size, size) - 1, -1)
        quads = np.dstack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]]).reshape(-1, 4)
        triangles.append(
            quads[quads.min(1) >= 0][:, (0, 1, 2, 0, 2, 3)].reshape(-1, 3) + sum(map(len, points))
        )
        points.append(raster.points.on(vertices))
        paint.append(raster.points.on(vertices if colours is None else colours))
    cloud, mesh = np.vstack(points), np.vstack(triangles)
    whole = np.linalg.norm(cloud[mesh] - cloud[np.roll(mesh, 1, 1)], axis=2).max(1) < _LONGEST_EDGE * spacing
    face = cloud[np.linalg.norm(cloud - model.landmark_points("nose_tip").on(vertices), axis=1) < 90]
    for centre in random.choice(face, _HOLES):
        whole &= (np.linalg.norm(cloud - centre, axis=1) > random.uniform(*_HOLE_MM))[mesh].all(1)
    used, mesh = np.unique(mesh[whole], return_inverse=True)
    placement = random_placement(seed)
    cloud = placement.apply(cloud[used] + random.normal(0, NOISE_MM, (len(used), 3)))
    painted = None if colours is None else np.vstack(paint)[used]
    return Scan(f"scan{seed}", cloud, mesh.reshape(-1, 3), painted), placement


def correspondence_errors(
    truth: MorphableModel,
    faces: Sequence[np.ndarray],
    model: MorphableModel,
    registered: Sequence[np.ndarray],
) -> np.ndarray:
    """(faces, points) mm, for points spread evenly over the face of `model`, holes included.

    The two topologies have no given map, so each point stands for the place on the true mesh where it lands
    on average. Its error is its distance from that place on each true face. Both lists are in one space.
    """
    template, skin = template_of(model), template_of(truth)
    on_face = (template.exposure == 1) & (template.faceness[template.triangles].min(1) > 0.99)
    samples = spread_over(model.mean, template.triangles[on_face], 600)[1]
    triangles = skin.triangles[(skin.exposure > 0) & (skin.faceness[skin.triangles].max(1) > 0)]
    points = np.array([samples.on(vertices) for vertices in registered])
    pairs = zip(faces, points, strict=True)
    landed = np.mean([closest_points(face, triangles, own, 6).on(truth.mean) for face, own in pairs], axis=0)
    return np.linalg.norm(closest_points(truth.mean, triangles, landed).on(np.array(faces)) - points, axis=2)


def known_scans(truth: MorphableModel, seeds: Sequence[int]) -> list[RawScan]:
    def read(seed: int) -> Scan:
        return raw_scan(truth, seed)[0]

    return [RawScan(f"scan{seed}", partial(read, seed), partial(digest, truth.mean, seed)) for seed in seeds]


def errors_of(
    truth: MorphableModel, seeds: Sequence[int], registrar: Registrar, done: Sequence[Registered]
) -> np.ndarray:
    """The `correspondence_errors` of `known_scans` that are registered."""
    by_name, faces, heads = {f"scan{seed}": seed for seed in seeds}, [], []
    for one in done:
        seed, capture = by_name[one.scan.name], finish(registrar.captured(one.scan, one.capture_key))
        on_scan = (one.registration.vertices + capture.expression) @ capture.placement[:, :3].T
        heads.append(random_placement(seed).inverse().apply(on_scan + capture.placement[:, 3]))
        faces.append(drawn_face(truth, seed))
    return correspondence_errors(truth, faces, registrar.model, heads)
