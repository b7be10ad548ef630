"""What is not skin on a character's head: eyeballs, teeth and tongue move whole, and the rest rides along."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ...geometry.laplacians import cotangent_laplacian, neighbours, solve_definite
from ...geometry.mesh import vertex_areas
from ...geometry.transforms import unit
from ...models.eyes import Globe
from .surfaces import Person, Surface

_RESIZE = 1.15  # an eyeball is brought at most this factor nearer the person's size, as its iris goes along
_IN_MOUTH_MM = 15.0  # from the person's teeth, gums or tongue
_TWO_JAWS_MM = 30.0  # a piece that is taller may hold both jaws
_POOLING_MM = 15.0


class Eyeball(NamedTuple):
    vertices: np.ndarray  # the character's, with those of an iris or cornea
    shell: np.ndarray  # those of its outermost piece
    centre: np.ndarray
    radius: float

    def heights(self, shape: np.ndarray, points: np.ndarray) -> np.ndarray:
        """How far `points` lie outside the ball, cornea included. `shape` has the character's vertices."""
        arms, own = points - self.centre, shape[self.shell] - self.centre
        angles, nearest = cKDTree(unit(own)).query(unit(arms), 3)
        weights = 1 / (angles + 1e-3)
        reach = (np.linalg.norm(own, axis=1)[nearest] * weights).sum(1) / weights.sum(1)
        return np.linalg.norm(arms, axis=1) - reach


def find_eyeball(points: np.ndarray, pieces: np.ndarray, free: np.ndarray, near: Globe) -> Eyeball | None:
    """Among the `free` vertices, the pieces that are round from the front and lie about the eye `near`."""
    close = free & (np.linalg.norm(points - near.centre, axis=1) < 2.6 * near.radius)
    balls, rounds = [], []
    for piece in np.setdiff1d(pieces[close], pieces[~close]):
        own = np.flatnonzero(pieces == piece)
        low, high = points[own].min(0), points[own].max(0)
        width, height, _ = high - low
        if len(own) < 8 or abs(width - height) > 0.2 * width:
            continue
        rounds.append((own, (low + high)[:2] / 2))
        globe = Globe.through(points[own])
        if width > near.radius and globe.heights(points[own]).std() < 0.1 * globe.radius < 0.1 * width:
            balls.append(Eyeball(own, own, globe.centre[0], float(globe.radius[0])))
    if not balls:
        return None
    ball = max(balls, key=lambda one: np.ptp(points[one.shell, 0]))
    parts = [own for own, middle in rounds if np.linalg.norm(middle - ball.centre[:2]) < ball.radius / 3]
    return ball._replace(vertices=np.unique(np.concatenate([ball.shell, *parts])))


def seat_eyeball(
    ball: Eyeball, points: np.ndarray, globe: Globe, lids: np.ndarray
) -> tuple[Eyeball, np.ndarray]:
    """Put the ball behind the person's `lids` (n, 3) as `globe` is. Returns it and its vertices' places."""
    radius = float(np.clip(globe.radius[0], ball.radius / _RESIZE, ball.radius * _RESIZE))
    centred = (points - ball.centre) * radius / ball.radius
    centre, wanted = globe.centre[0].copy(), np.quantile(globe.heights(lids), 0.3)
    for _ in range(4):
        heights = ball._replace(centre=np.zeros(3)).heights(centred, lids - centre)
        centre[2] += np.quantile(heights, 0.3) - wanted
    return ball._replace(centre=centre, radius=radius), centred[ball.vertices] + centre


def mouth_groups(person: Person) -> list[np.ndarray]:
    """The person's vertices of the upper jaw, of the lower, and of the tongue, where there are any."""
    model, groups = person.model, []
    jaws = model.part_mask("teeth", "gums")
    if "jawOpen" in model.expression_names:
        opens = np.linalg.norm(model.expressions[model.expression_names.index("jawOpen")], axis=1) > 2
        groups = [jaws & ~opens, jaws & opens, model.part_mask("tongue")]
    return [np.flatnonzero(group) for group in groups or [jaws] if group.any()]


def mouth_shares(person: Person, surface: Surface, pieces: np.ndarray, free: np.ndarray) -> np.ndarray:
    """(n, groups): how each vertex follows the `mouth_groups`. Only `free` pieces in the mouth do at all."""
    groups, points = mouth_groups(person), surface.points
    shares = np.zeros((len(points), len(groups)))
    if not groups or not free.any():
        return shares
    distances, nearest = cKDTree(person.vertices[np.concatenate(groups)]).query(points[free])
    votes = np.repeat(np.eye(len(groups)), list(map(len, groups)), 0)[nearest]
    lips, corners = person.landmarks("lip_upper_inner")[0], person.landmarks("mouth_corner_left")[0]
    behind = np.interp(np.abs(points[free, 0] - lips[0]), (0, corners[0] - lips[0]), (lips[2], corners[2]))
    inside = (distances < _IN_MOUTH_MM) & (points[free, 2] < behind)  # a beard is as near, but in front
    for piece in np.unique(pieces[free][inside]):
        whole, own = pieces == piece, pieces[free] == piece
        if inside[own].mean() < 0.6:
            continue
        counts = votes[own].mean(0)
        if np.ptp(points[whole, 1]) > _TWO_JAWS_MM and counts[:2].min() > 0.15:
            # The tongue touches the palate, so the votes are pooled along the mesh.
            mesh = surface.only(whole)
            areas = np.maximum(vertex_areas(*mesh), 0.01)
            system = sparse.diags_array(areas) + _POOLING_MM**2 * cotangent_laplacian(*mesh)
            pooled = solve_definite(system, areas[:, None] * votes[own]) ** 6
            shares[whole] = pooled / pooled.sum(1, keepdims=True)
        else:
            shares[whole, counts.argmax()] = 1
    return shares


def affine_field(sources: np.ndarray, offsets: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(..., n, 3): the affine map that best gives `offsets` (..., m, 3) at `sources`, at `points`."""
    middle = sources.mean(0)
    terms, wanted = (np.column_stack([one - middle, np.ones(len(one))]) for one in (sources, points))
    return wanted @ (np.linalg.pinv(terms) @ offsets)


class Riders:
    """Lashes, brows, hair and the like. Each follows the skin most closely where it is nearest to it."""

    def __init__(self, riders: Surface, skin: np.ndarray) -> None:
        """`skin` is (m, 3)."""
        distances, nearest = cKDTree(skin).query(riders.points, 4)
        closeness = 1 / (distances + 0.3) ** 4
        starts = np.arange(len(distances) + 1) * 4
        self._pulls = sparse.csr_array(
            (closeness.ravel(), nearest.ravel(), starts), (len(nearest), len(skin))
        )
        links = 0.02 * neighbours(riders.triangles, len(nearest))
        self._system = sparse.diags_array(links.sum(1) + closeness.sum(1)) - links

    def follow(self, moves: np.ndarray) -> np.ndarray:
        """(n, d) from the skin's (m, d)."""
        return solve_definite(self._system, self._pulls @ moves)
