"""Finds a full profile, on which the detector fails, by sliding the face's own along the person's outline."""

from itertools import product

import numpy as np

from ..errors import LikenessError
from ..geometry.camera import Camera
from ..geometry.transforms import rotation_from_angles, unit
from ..landmarks.networks import Window
from ..landmarks.outline import mask_edge
from ..landmarks.reading import Reading
from ..models.morphable import MorphableModel
from .first_pose import head_pivot
from .solver import CAMERA_PARAMETERS, USUAL_DISTANCE_MM, Rows, ViewState

_ROW_MM = 4.0  # between the profile curve's points
_PICTURE_HEIGHTS_MM = np.geomspace(230, 1100, 20)  # what the photo's longer side may cover
_ROLLS = np.radians([-24, -16, -8, 0, 8, 16, 24])
_CUT_OFF_MM = 7.0  # a point farther from the outline costs no more
_INSIDE_MM = np.array([-40, -90 + 50j, -120, -60 - 40j, -60 + 80j])  # from the nose tip: head, never air
_STARTS = 3
# People turn about a right angle, and hold the head level with the camera. A turn past it has the
# same outline as one as far short of it, and is much the rarer. Degrees.
_USUAL_YAW, _YAW_SPREAD, _OVERTURN_SPREAD, _TILT_SPREAD = 89.0, 7.0, 3.0, 4.0
_START_YAW = 85.0


def profile_cameras(
    model: MorphableModel, vertices: np.ndarray, reading: Reading, focal: float | None
) -> list[Camera]:
    """The few likeliest cameras for a profile of the head `vertices`, best first, by chamfer matching."""
    from scipy.ndimage import distance_transform_edt

    photo = reading.photo
    window = Window(complex(*photo.size) / 2, max(photo.size))
    mask = reading.person(window)
    edge, normals = mask_edge(mask)
    if len(edge) < 50:
        raise LikenessError("no face and no person's outline was found; place the landmarks by hand")
    size = len(mask)
    nose = model.landmark_points("nose_tip").on(vertices)[0]
    curve, curve_normals = _profile_curve(model, vertices, nose)

    # For every cell of the mask, the nearest point of its edge and the normal there.
    owner = np.full(mask.shape, -1)
    owner[tuple((edge[:, ::-1] * size).astype(int).T)] = np.arange(len(edge))
    owner = owner[
        tuple(distance_transform_edt(owner < 0, return_distances=False, return_indices=True))
    ].ravel()
    # Complex numbers with y up, so that turns are as seen.
    places, facings = (
        (edge @ (size, -size * 1j)).astype(np.complex64),
        (normals @ (1, -1j)).astype(np.complex64),
    )

    def cells(points: np.ndarray) -> np.ndarray:
        return np.clip(-points.imag, 0, size - 1).astype(np.int32) * size + np.clip(
            points.real, 0, size - 1
        ).astype(np.int32)

    tried = []
    for side, roll in product((1, -1), _ROLLS):
        turn = np.exp(1j * roll)
        shape, facing, inside = (
            turn * (side * v.real + 1j * v.imag) for v in (curve, curve_normals, _INSIDE_MM)
        )
        tips = places[(facings * np.conj(side * turn)).real > 0.85][::2]
        if not len(tips):
            continue
        scales = (size / _PICTURE_HEIGHTS_MM).astype(np.float32)[:, None, None]
        points = tips[:, None] + scales * shape.astype(np.complex64)
        nearest = owner[cells(points)]
        apart = np.minimum(np.abs(places[nearest] - points) / (scales * _CUT_OFF_MM), 1)
        askew = np.minimum(np.abs(facings[nearest] - facing), 1)
        hollow = 1 - mask.ravel()[cells(tips[:, None] + scales * inside)]
        costs = (apart + askew).mean(2) + hollow.mean(2) + 0.1 * roll**2
        scale, tip = np.unravel_index(costs.argmin(), costs.shape)
        tried.append(
            (
                float(costs[scale, tip]),
                side,
                roll,
                float(scales[scale, 0, 0]) / size * window.side,
                tips[tip] / size,
            )
        )

    cameras = []
    for _, side, roll, pixels_per_mm, tip in sorted(tried, key=lambda entry: entry[0])[:_STARTS]:
        rotation = rotation_from_angles(side * _START_YAW, 0, np.degrees(roll))
        lens = focal or pixels_per_mm * USUAL_DISTANCE_MM
        place = (
            np.array([(tip.real - 0.5) * window.side, (tip.imag + 0.5) * window.side, -lens]) / pixels_per_mm
        )
        cameras.append(Camera(rotation, place - rotation @ nose, lens, np.array(photo.size) / 2))
    return cameras


def _profile_curve(
    model: MorphableModel, vertices: np.ndarray, nose: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From the chin to the forehead, as forward + i·up from the nose tip, and its normals."""
    chin, brow = model.landmark_points("chin", "glabella").on(vertices)[:, 1]
    heights = np.arange(chin + 2, brow + 15, _ROW_MM)
    middle = vertices[model.part_mask("skin") & (np.abs(model.mean[:, 0] - head_pivot(model)[0]) < 6)]
    in_row = np.abs(middle[:, 1] - heights[:, None]) < 0.6 * _ROW_MM
    depths = np.where(in_row, middle[:, 2], -np.inf).max(1)
    known = depths > nose[2] - 70
    depths = np.interp(heights, heights[known], depths[known])
    normals = unit(np.column_stack([np.ones(len(heights)), -np.gradient(depths, heights)]))
    return depths - nose[2] + 1j * (heights - nose[1]), normals @ (1, 1j)


class SidewaysTerm:
    """A prior on a profile's turn and tilt, which its outline hardly shows."""

    def linearise(self, coefficients: np.ndarray, view: ViewState, tolerance: float) -> Rows:
        toward = unit(view.camera.position - view.pivot)
        wanted = np.array([0, np.cos(np.radians(_USUAL_YAW))])
        weights = 1 / np.radians([_TILT_SPREAD, _YAW_SPREAD if toward[2] > 0 else _OVERTURN_SPREAD])
        # Turning the head by ω in camera space turns the direction to the camera by −ω in head space.
        slopes = np.cross(toward, view.camera.rotation).T[1:]
        camera = np.hstack([slopes * weights[:, None], np.zeros((2, CAMERA_PARAMETERS - 3))])
        return Rows((wanted - toward[1:]) * weights, np.zeros((2, len(coefficients)), np.float32), camera)
