"""Which point of the person's head a point of the character's skin belongs on."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.mesh import SurfacePoints, triangle_normals
from ...geometry.transforms import unit
from .openings import Opening, eye_opening, mouth_opening
from .surfaces import Person, Surface

MOUTH = "mouth"  # among the openings, beside `left` and `right`
_LIP_LINE = (
    *("mouth_corner_right", "lip_upper_inner_side_right", "lip_upper_inner"),
    *("lip_upper_inner_side_left", "mouth_corner_left"),
)
_NORMAL_MM, _SIDE_MM = 2.5, 4.0  # what a difference of 1 in normal or in side of the mouth counts in a match
_MOUTH_REACH_MM = (8.0, 16.0)  # from the line between the lips: sides count fully, and not at all


class Matches(NamedTuple):
    """The person's nearest like point to each of some points."""

    triangles: np.ndarray  # of `Person.surface`
    points: SurfacePoints
    gaps: np.ndarray  # mm
    agreement: np.ndarray  # the cosine between the normals


class Matcher:
    """Finds the nearest point that faces the same way and is on the same lip."""

    def __init__(self, person: Person) -> None:
        self.person, (points, triangles) = person, person.surface
        self.lip_line = person.landmarks(*_LIP_LINE)
        mouth, sides = mouth_opening(person.surface, self.lip_line)
        self.openings = found_openings(person, person.surface, mouth)
        self._normals = unit(triangle_normals(points, triangles))
        features = self._features(points[triangles].mean(1), self._normals, sides[triangles].mean(1))
        self._trees = [cKDTree(features[:, :-1]), cKDTree(features)]

    def _features(self, points: np.ndarray, normals: np.ndarray, sides: np.ndarray) -> np.ndarray:
        x = np.clip(points[:, 0], *self.lip_line[[0, -1], 0])
        away = np.hypot(points[:, 0] - x, points[:, 1] - np.interp(x, *self.lip_line.T[:2]))
        sides = np.clip(3 * sides, -1, 1) * np.interp(away, _MOUTH_REACH_MM, (1, 0))
        return np.column_stack([points, _NORMAL_MM * normals, _SIDE_MM * sides])

    def match(self, points: np.ndarray, normals: np.ndarray, sides: np.ndarray | None = None) -> Matches:
        features = self._features(points, normals, np.zeros(len(points)) if sides is None else sides)
        tree = self._trees[sides is not None]
        triangles = tree.query(features[:, : tree.m], eps=0.1)[1]
        corners = self.person.surface.triangles[triangles]
        arms = self.person.surface.points[corners] - points[:, None]
        areas = np.cross(np.roll(arms, -1, 1), np.roll(arms, -2, 1))
        weights = np.einsum("ncd,nd->nc", areas, self._normals[triangles])
        # The mesh is fine, so a point just outside the triangle is as good on its plane.
        weights = np.maximum(weights / np.maximum(weights.sum(1, keepdims=True), 1e-12), -0.5) + 1e-9
        found = SurfacePoints(corners, weights / weights.sum(1, keepdims=True))
        gaps = np.linalg.norm(found.on(self.person.surface.points) - points, axis=1)
        return Matches(triangles, found, gaps, (normals * self._normals[triangles]).sum(1))

    def trust(self, matches: Matches, cutoff_mm: float) -> np.ndarray:
        """From 1 for a good match on skin that shows, to 0."""
        near = np.clip(1 - (matches.gaps / cutoff_mm) ** 2, 0, 1) ** 2
        facing = np.clip((matches.agreement - 0.3) / 0.4, 0, 1)
        return near * facing * self.person.exposure[matches.triangles]


def found_openings(person: Person, surface: Surface, mouth: Opening | None) -> dict[str, Opening]:
    """Those of the eyes, where the surface has them, with the `mouth`."""
    openings = {side: eye_opening(surface, globe) for side, globe in person.globes.items()} | {MOUTH: mouth}
    return {name: opening for name, opening in openings.items() if opening}
