"""Finds the face in a studio's own mesh: its landmarks, which way is up, and its eyes and teeth."""

from dataclasses import replace
from itertools import chain

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...appearance.painting import paint_model
from ...errors import LikenessError
from ...geometry.laplacians import neighbours
from ...geometry.mesh import closest_points, vertex_areas
from ...geometry.transforms import Similarity, fit_similarity
from ...landmarks.names import SETS
from ...landmarks.networks import Detector
from ...models.bundles import BUNDLES
from ...models.eyes import has_detailed_eyes
from ...models.files import built_in_model
from ...models.morphable import PARTS, MorphableModel
from ...progress import Job, Progress
from ...scans.finding import ScanLandmarks, marked_landmarks, search
from ...scans.scan import Scan
from ..guide import guide_model
from ..preparation import prepare_model
from .examples import Examples, move_examples
from .topology import Topology

_LIFE_SIZE = (0.6, 1.4)  # against the template; heads of any other size are scaled to it
_SEARCHED = 0.12  # of the scan search: its looks at the whole mesh
_FACING = np.radians(20)  # landmarks that were detected further from the front are detected again
_EYE_MM, _MOUTH_MM = 22.0, 50.0  # how far the middle of a loose piece may be from the eye, or the mouth


def frame_examples(examples: Examples, template: MorphableModel, detector: Detector) -> Job[Examples]:
    """Move the examples into head space, in place, and give their mesh landmarks if a face is found."""
    mesh = examples.mesh
    yield Progress(0, "Finding the landmarks")
    # The heads may have been made of an earlier or a later built-in model than the template.
    templates = chain([template], map(built_in_model, BUNDLES))
    if own := next((one for one in templates if not Topology.of(one).mismatch(Topology.of(mesh))), None):
        framed = _as_template(mesh, own)
    else:
        framed = yield from _with_own_landmarks(
            mesh, examples.colours.mean(0) if len(examples.colours) else None, detector
        )
    move_examples(examples.vertices, fit_similarity(mesh.mean.astype(float), framed.mean.astype(float)))
    return replace(examples, mesh=framed)


def _as_template(mesh: MorphableModel, template: MorphableModel) -> MorphableModel:
    """Give heads on the template's topology its landmarks and parts, and any expression they lack."""
    pose = fit_similarity(mesh.mean, template.mean)
    if _LIFE_SIZE[0] < pose.scale < _LIFE_SIZE[1]:
        pose = fit_similarity(mesh.mean, template.mean, scaling=False)
    mesh = _moved(mesh, pose)
    if has_detailed_eyes(template) and (mesh.sizes != 4).any():  # its lids are found along its quads
        uvs = Topology.of(template).with_uvs_of(Topology.of(mesh)).uvs
        mesh = replace(mesh, corners=template.corners, sizes=template.sizes, parts=template.parts, uvs=uvs)
    keys = dict(zip(template.expression_names, template.expressions, strict=True))
    keys |= zip(mesh.expression_names, mesh.expressions, strict=True)
    keys = {name: moves for name, moves in keys.items() if name not in template.controls}
    # Exporters sort polygons by material, so each takes the last part that has all its vertices.
    starts = np.cumsum(mesh.sizes) - mesh.sizes
    inside = [np.logical_and.reduceat(template.part_mask(part)[mesh.corners], starts) for part in PARTS]
    return replace(
        mesh,
        expression_names=tuple(keys),
        expressions=np.array(list(keys.values()), np.float32).reshape(len(keys), *mesh.mean.shape),
        parts=(np.arange(len(PARTS))[:, None] * inside).max(0).astype(np.uint8),
        landmark_names=template.landmark_names,
        landmarks=template.landmarks,
        uvs=template.uvs if mesh.uvs is None and np.array_equal(mesh.corners, template.corners) else mesh.uvs,
        mirror=template.mirror,
        controls=template.controls,
        smooth_parts=template.smooth_parts,
        colours=template.colours,
    )


def _with_own_landmarks(
    mesh: MorphableModel, colours: np.ndarray | None, detector: Detector
) -> Job[MorphableModel]:
    """Prepare a mesh on another topology, from the user's landmarks or else detected ones."""
    if mesh.landmark_names:
        marks = dict(zip(mesh.landmark_names, mesh.landmarks.on(mesh.mean), strict=True))
        prepared = prepare_model(_with_landmarks(mesh, marked_landmarks(guide_model(), marks)))
    else:
        try:
            prepared = yield from _detected(mesh, colours, detector)
        except LikenessError:  # no detector on this platform, or too few vertices to draw
            return mesh
    return _with_parts(prepared) if prepared.landmark_names else mesh


def _detected(mesh: MorphableModel, colours: np.ndarray | None, detector: Detector) -> Job[MorphableModel]:
    """Detect landmarks from the front; a mesh that stands another way is searched like a scan."""
    if (prepared := _redetected(prepare_model(replace(mesh, colours=colours)), mesh, colours)).landmark_names:
        return prepared
    scan = Scan("heads", mesh.mean, mesh.triangles, colours)
    for done, found in search(scan, guide_model(), detector):
        yield Progress(min(done / _SEARCHED, 1), "Looking for the face")
        if found:
            prepared = prepare_model(_with_landmarks(mesh, found))
            return again if (again := _redetected(prepared, mesh, colours)).landmark_names else prepared
        if done > _SEARCHED:
            break
    return mesh


def _redetected(prepared: MorphableModel, mesh: MorphableModel, colours: np.ndarray | None) -> MorphableModel:
    """Detect again from the front if the face was seen at an angle, where landmarks are poor or false."""
    pose = fit_similarity(mesh.mean, prepared.mean)
    if np.trace(pose.rotation) > 1 + 2 * np.cos(_FACING):
        return prepared
    return prepare_model(replace(_moved(mesh, pose), colours=colours))


def _with_landmarks(mesh: MorphableModel, found: ScanLandmarks) -> MorphableModel:
    """Attach landmarks to the mesh. Preparing needs more than five, so the average face lends some."""
    marks = dict(zip(found.names, found.points, strict=True))
    if len(marks) < len(SETS["10"]):
        borrowed = ("nose_root", "nose_base", "lip_upper", "lip_lower", "eye_inner_left", "eye_inner_right")
        marks = (
            dict(zip(borrowed, found.frame.apply(guide_model().mean_landmarks(*borrowed)), strict=True))
            | marks
        )
    points = closest_points(mesh.mean, mesh.triangles, np.array(list(marks.values())))
    return replace(mesh, landmark_names=tuple(marks), landmarks=points)


def _moved(mesh: MorphableModel, pose: Similarity) -> MorphableModel:
    turn = (pose.scale * pose.rotation.T).astype(np.float32)
    return replace(mesh, mean=pose.apply(mesh.mean).astype(np.float32), expressions=mesh.expressions @ turn)


def _with_parts(mesh: MorphableModel) -> MorphableModel:
    """Class the loose pieces behind the lids as eyes, and those behind the lips as teeth and gums."""
    count, islands = connected_components(neighbours(mesh.triangles, len(mesh.mean)), directed=False)
    areas = np.bincount(islands, vertex_areas(mesh.mean, mesh.triangles))
    low, high = np.full((count, 3), np.inf), np.full((count, 3), -np.inf)
    np.minimum.at(low, islands, mesh.mean)
    np.maximum.at(high, islands, mesh.mean)
    middles, sizes = (low + high) / 2, high - low

    def around(*names: str, behind: float) -> np.ndarray:
        return np.linalg.norm(middles - mesh.mean_landmarks(*names).mean(0) + (0, 0, behind), axis=1)

    loose = (areas < 0.5 * areas.max()) & (areas > 0)
    eyes = np.minimum(
        *(around(f"eye_inner_{side}", f"eye_outer_{side}", behind=6) for side in ("left", "right"))
    )
    at_eye = loose & (eyes < _EYE_MM) & (sizes[:, 0] < 3 * _EYE_MM)
    in_mouth = loose & (around("lip_upper", "lip_lower", behind=35) < _MOUTH_MM) & ~at_eye
    in_mouth &= high[:, 2] < mesh.mean_landmarks("lip_upper")[0, 2]
    ball = (sizes[:, 1] > 0.8 * sizes[:, 0]) & (sizes[:, 0] > 8)  # unlike lashes and tear lines
    gums = (areas > 0.3 * areas[in_mouth].max(initial=0)) & (in_mouth.sum() > 8)  # beside single teeth
    kinds = np.select(
        [at_eye & ball, at_eye, in_mouth & gums, in_mouth],
        [PARTS.index(part) for part in ("eyes", "sockets", "mouth", "teeth")],
    )
    if not kinds.any():
        return mesh
    parts = kinds[islands[mesh.corners[np.cumsum(mesh.sizes) - 1]]].astype(np.uint8)
    # Again, so that the landmarks keep to the skin and the pupils go onto the eyes.
    on_skin = np.flatnonzero(kinds[islands[mesh.landmarks.corners[:, 0]]] == 0)
    names = tuple(mesh.landmark_names[index] for index in on_skin)
    mesh = prepare_model(replace(mesh, parts=parts, landmark_names=names, landmarks=mesh.landmarks[on_skin]))
    return replace(mesh, colours=paint_model(mesh))
