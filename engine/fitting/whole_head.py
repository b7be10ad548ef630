"""Fits ears, jaw, neck and skull to the photos, around a face that is already in place."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag, solve

from ..geometry.camera import Camera
from ..geometry.fades import smoothstep
from ..geometry.mesh import vertex_areas
from ..geometry.transforms import fit_similarity, rotation_from_vector
from ..landmarks.parts import Parts
from ..landmarks.reading import Reading
from ..models.attributes import attribute_readers
from ..models.bundles import FIRST
from ..models.files import built_in_name
from ..models.morphable import Face, MorphableModel, combine
from ..opencv import cv2
from ..threads import in_parallel, one_thread
from .first_pose import head_pivot
from .head_modes import head_modes
from .head_regions import head_regions
from .head_terms import measure_ears, measure_edges, measure_pins
from .response import bearing
from .views import FULL_PROFILE_DEGREES, FittedView, PhotoFit, View

_TOLERANCES = (1.0, 0.6, 0.3, 0.1)  # one step at each
# The root mean square moves that cost as much as one deviation: of eyes, nose and mouth, and of the cheeks.
_FEATURES_MM, _CHEEKS_MM = 0.03, 0.3
_READ_OUTS = {"age": 1.0, "child": 0.5, "masculine": 0.03}  # and the same for the attributes, in their units
_PLACED_MM = 0.3  # the same, for each landmark that a person placed
_BEND_MM = 9.0  # of the foot of the neck, from photo to photo
# A profile's outline hardly changes as the head turns or tips about it, but the ear's place does.
_PROFILE_AXES, _PIVOT = np.radians([[0.0, 8.0, 0.0], [0.0, 0.0, 2.5]]), np.array([0.0, 0.0, 100.0])
# A face fixes its camera only to within this, which is 3 mm at the ears. They must not be moved for it.
_TURN_DEGREES = 2.0
_REFINED_MM, _REFINED_FADE_MM = 85.0, 45.0  # from the tip of the nose
_LEAST_EAR_INFORMATION = 1 / 5.0**2  # an ear must tell the turn to within 5°
_POSE = 4  # unknowns of each view: two bends and two turns


def fit_whole_head(
    model: MorphableModel, views: Sequence[View], fit: PhotoFit, unrefined: np.ndarray | None = None
) -> PhotoFit:
    """Return `fit` with the ears, jaw, neck and skull that its photos show. Eyes, nose and mouth stay.

    What the components can give goes into the identity, and the rest is added to the detail. `unrefined`
    (components,) is the identity before Refine. A fit comes back as it is if it rests on given landmarks
    alone, or if its model is `built-in-1` or is not built in.
    """
    parts = photo_parts(model, views, fit)
    if not parts:
        return fit
    with one_thread():
        start = fit.face if unrefined is None else _without_drift(model, fit.face, unrefined)
        return HeadFitter(model, views, replace(fit, face=start), parts).solve()


def _without_drift(model: MorphableModel, face: Face, unrefined: np.ndarray) -> Face:
    """Return the face with the back of its head as it was for the `unrefined` identity.

    Refine sees the face alone. The components drag ears, neck and skull along with it, which only adds noise.
    """
    now = model.vertices(replace(face, expression=np.zeros_like(face.expression)))
    before = model.mean + combine(unrefined, model.identity)
    beyond = np.linalg.norm(model.mean - model.mean_landmarks("nose_tip"), axis=1) - _REFINED_MM
    skin = model.part_mask("skin")
    before = fit_similarity(before[skin & (beyond < 0)], now[skin & (beyond < 0)]).apply(before)
    back = (skin * smoothstep(beyond / _REFINED_FADE_MM))[:, None] * (before - now)
    return replace(face, detail=(back + (0 if face.detail is None else face.detail)).astype(np.float32))


def photo_parts(model: MorphableModel, views: Sequence[View], fit: PhotoFit) -> dict[int, Parts]:
    """The parts of each fitted photo by its number, if the fit is one that takes the whole head."""
    if built_in_name(model) in (None, FIRST) or not any(view.detection for view in views):
        return {}
    asked = {
        number: (view.reading, fitted.camera)
        for number, (view, fitted) in enumerate(zip(views, fit.views, strict=True))
        if view.reading and fitted.camera
    }
    with one_thread():
        return dict(zip(asked, in_parallel(lambda one: Reading.parts(*one), asked.values()), strict=True))


def turn_by_ear(model: MorphableModel, face: Face, reading: Reading, camera: Camera) -> float | None:
    """The `bearing` of a photo that `camera` takes for a profile, by where its ear is. None without an ear.

    The outline alone is nearly the same from 60° to 100°.
    """
    vertices, parts = model.vertices(face), reading.parts(camera)
    measured = measure_ears(model, vertices, camera, reading.photo, parts, None, tolerance=5.0)
    slopes = measured.slopes(np.cross(np.radians([0, 1, 0]), vertices - _PIVOT)[None])[:, 0]
    if slopes @ slopes < _LEAST_EAR_INFORMATION:
        return None
    turn = slopes @ (measured.misses * measured.weights) / (slopes @ slopes)
    return bearing(camera, head_pivot(model)) - turn


def head_basis(model: MorphableModel) -> np.ndarray:
    """(components + modes, vertices, 3) mm."""
    return np.concatenate([model.identity, head_modes(model).offsets])


@lru_cache(maxsize=2)
def _basis_by_vertex(model: MorphableModel) -> np.ndarray:
    """Return the skin's part of `head_basis` as (vertices, 3, components + modes), for reading by vertex."""
    count = np.flatnonzero(model.part_mask("skin"))[-1] + 1
    both = (basis[:, :count].reshape(len(basis), -1) for basis in (model.identity, head_modes(model).offsets))
    return np.hstack(list(map(cv2.transpose, both))).reshape(count, 3, -1)


@lru_cache(maxsize=2)
def _face_precision(model: MorphableModel) -> np.ndarray:
    """Return the cost of moving the face or its read-outs, as a precision over `head_basis`."""
    areas, free = vertex_areas(model.mean, model.part_triangles("skin")), head_regions(model).free
    features, cheeks = areas * (free == 0), areas * (1 - free)
    hold = features / features.sum() / _FEATURES_MM**2 + cheeks / cheeks.sum() / _CHEEKS_MM**2
    rows = (
        _basis_by_vertex(model)[np.flatnonzero(hold)]
        * np.sqrt(hold[hold > 0], dtype=np.float32)[:, None, None]
    )
    rows, readers = rows.reshape(-1, rows.shape[2]), attribute_readers(model)
    readings = np.array([readers[name] / spread for name, spread in _READ_OUTS.items()])
    readings = np.pad(readings, ((0, 0), (0, len(head_modes(model).offsets))))
    return rows.T @ rows + readings.T @ readings


class HeadFitter:
    """Gauss–Newton on a change of the components, the modes, and each view's pose of neck and camera."""

    def __init__(
        self,
        model: MorphableModel,
        views: Sequence[View],
        fit: PhotoFit,
        parts: Mapping[int, Parts],
        turn_degrees: float = _TURN_DEGREES,
    ) -> None:
        """`turn_degrees` is how far the fit's cameras may be off, unless they show a profile."""
        self._turn = np.radians(turn_degrees)
        self._model, self._views, self._fit, self._parts = model, views, fit, parts
        self._basis, self._modes = _basis_by_vertex(model), head_modes(model)
        self._shapes = self._basis.shape[2]
        self._start = model.vertices(replace(fit.face, expression=np.zeros(len(model.expressions))))
        self._expressions = [combine(view.expression, model.expressions) for view in fit.views]
        placed = [name for name in model.landmark_names if any(name in view.landmarks for view in views)]
        moves = [model.landmark_points(*placed).on(basis) for basis in (model.identity, self._modes.offsets)]
        rows = np.concatenate(moves).reshape(self._shapes, -1) / _PLACED_MM
        face = max(len(parts), 1) * _face_precision(model)  # each photo has fixed it further
        holding = block_diag(face + rows @ rows.T, np.zeros((_POSE * len(parts),) * 2))
        self._precision = holding + np.eye(len(holding))
        usual = np.r_[np.zeros(len(model.identity)), self._modes.usual, np.zeros(_POSE * len(parts))]
        self.unknowns = self._expected = solve(self._precision, usual, assume_a="pos")

    def solve(self) -> PhotoFit:
        for tolerance in _TOLERANCES:
            residuals, jacobian = self._linearise(tolerance)
            hessian = self._precision + jacobian.T @ jacobian
            gradient = residuals @ jacobian + self._precision @ (self._expected - self.unknowns)
            self.unknowns = self.unknowns + solve(hessian, gradient, assume_a="pos")
        rest = self._at_rest()
        views = tuple(self._fitted_view(number, rest) for number in range(len(self._views)))
        return replace(self._fit, face=self.face(), views=views)

    def information(self) -> np.ndarray:
        """What the photos add to the precision over `head_basis`, about the fit as it was given."""
        self.unknowns = np.zeros_like(self.unknowns)
        shapes, poses = np.hsplit(self._linearise(_TOLERANCES[-1])[1], [self._shapes])
        coupling = poses.T @ shapes
        return shapes.T @ shapes - coupling.T @ solve(poses.T @ poses + np.eye(len(coupling)), coupling)

    def _linearise(self, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """The residuals (m,) and their Jacobian (m, unknowns), in noise units."""
        residuals, shapes, poses, rest = [], [], [], self._at_rest()
        for number, parts in self._parts.items():
            view, camera = self._views[number], self._camera(number)
            assert view.photo and camera
            pins = [pin for pin in view.pins if pin.vertex < len(self._basis)]
            vertices = self.posed(number, rest)
            arguments = (self._model, vertices, camera, view.photo, parts, view.usable_pixels(camera))
            measured = measure_ears(*arguments, tolerance).joined(measure_edges(*arguments, tolerance))
            measured = measured.joined(measure_pins(vertices, camera, pins))
            points, pulls = measured.points, measured.directions * measured.weights[:, None]
            by_corner = (points.weights[:, :, None] * pulls[:, None]).astype(np.float32).reshape(-1, 1, 9)
            turns = np.cross(points.on(vertices) - _PIVOT, pulls) @ self._axes(number).T
            residuals.append(measured.misses * measured.weights)
            shapes.append((by_corner @ self._basis[points.corners].reshape(-1, 9, self._shapes))[:, 0])
            poses.append(np.hstack([measured.slopes(self._bends(number)), turns]))
        return np.concatenate(residuals), np.hstack([np.vstack(shapes), block_diag(*poses)])

    def face(self) -> Face:
        start = self._fit.face
        change, modes, _ = np.split(self.unknowns, [len(self._model.identity), self._shapes])
        detail = combine(modes, self._modes.offsets) + (0 if start.detail is None else start.detail)
        return Face(start.identity + change, start.expression, detail)

    def _at_rest(self) -> np.ndarray:
        change, modes, _ = np.split(self.unknowns, [len(self._model.identity), self._shapes])
        return self._start + combine(change, self._model.identity) + combine(modes, self._modes.offsets)

    def posed(self, number: int, rest: np.ndarray | None = None) -> np.ndarray:
        """Return (vertices, 3): the head with the expression and the lean of the neck that one view shows."""
        rest = self._at_rest() if rest is None else rest
        return rest + self._expressions[number] + combine(self._pose(number)[:2], self._bends(number))

    def _bends(self, number: int) -> np.ndarray:
        """(2, vertices, 3), one deviation each. Nought under pins, which the head must meet as it stands."""
        return _BEND_MM * self._modes.bends * (not self._views[number].pins)

    def _pose(self, number: int) -> np.ndarray:
        return self.unknowns[self._shapes :].reshape(-1, _POSE)[list(self._parts).index(number)]

    def _axes(self, number: int) -> np.ndarray:
        """Return (2, 3): one deviation of each of the camera's turns, as rotation vectors.

        The artist's landmarks and pins hold a camera still.
        """
        camera, view = self._fit.views[number].camera, self._views[number]
        assert camera
        in_profile = abs(bearing(camera, head_pivot(self._model))) > FULL_PROFILE_DEGREES
        axes = _PROFILE_AXES if in_profile else self._turn * camera.rotation[:2]
        return axes * (not (view.landmarks or view.pins))

    def _camera(self, number: int) -> Camera | None:
        camera = self._fit.views[number].camera
        if camera is None or number not in self._parts:
            return camera
        rotation = camera.rotation @ rotation_from_vector(self._pose(number)[2:] @ self._axes(number))
        translation = camera.to_camera_space(_PIVOT) - rotation @ _PIVOT
        return replace(camera, rotation=rotation, translation=translation)

    def _fitted_view(self, number: int, rest: np.ndarray) -> FittedView:
        """With its landmarks moved along. They are not placed anew, since those of the jaw have slid."""
        model, view, camera = self._model, self._fit.views[number], self._camera(number)
        if camera is None or view.camera is None:
            return view
        points = model.landmark_points(*view.landmarks)
        before, after = (
            lens.project(points.on(shape + self._expressions[number]))
            for lens, shape in ((view.camera, self._start), (camera, rest))
        )
        moved = np.reshape(list(view.landmarks.values()), (-1, 2)) + after - before
        return replace(
            view, camera=camera, landmarks=dict(zip(view.landmarks, map(tuple, moved.tolist()), strict=True))
        )
