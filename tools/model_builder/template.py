"""The head's topology, and how a displacement of MakeHuman's body carries over to it."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix, diags
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ...engine.geometry.mesh import closest_points, fan_corners
from ...engine.geometry.transforms import unit
from ...engine.models.eyes import IRIS_RADIUS_MM
from ...engine.models.morphable import PARTS
from .assembly import mirror_table
from .landmarks import LOWER_CONTACT, UPPER_CONTACT, landmark_positions
from .makehuman import MakeHuman
from .pieces import EYE_RADIUS, GUM_COLOUR, Piece, dental_arch, eyeball
from .unwrap import unwrap_skin

# A point on each of MakeHuman's UV islands that the head uses.
_SCALP, _MOUTH, _SOCKETS = (0, 849, 60), (0, 660, 56), [(31, 728, 105), (-31, 728, 105)]
_THROAT_VERTEX = 809  # the head ends at the edge loop through it


class Template:
    def __init__(self, source: MakeHuman) -> None:
        self.source = source
        skin, mouth, sockets = _head_quads(source)
        tongue = source.groups == "helper-tongue"
        borrowed = [
            (skin, "skin"),
            (sockets[0], "sockets"),
            (sockets[1], "sockets"),
            (mouth, "mouth"),
            (tongue, "mouth"),
        ]
        self.borrowed, quads = np.unique(
            np.vstack([source.quads[mask] for mask, _ in borrowed]), return_inverse=True
        )
        self.vertices, self.quads = source.vertices[self.borrowed], quads.reshape(-1, 4)
        self.parts = np.concatenate([np.full(mask.sum(), PARTS.index(part)) for mask, part in borrowed])
        self.mouth_lining = np.flatnonzero(
            np.isin(self.borrowed, np.setdiff1d(source.quads[mouth], source.quads[skin]))
        )
        self.colours = np.tile(GUM_COLOUR, (len(self.vertices), 1))
        tiles = [(0.005, 0.9, 0.06), (0.935, 0.9, 0.06), (0.3, 0.005, 0.13), (0.45, 0.005, 0.11)]
        self.uvs = np.vstack(
            [unwrap_skin(self.vertices, self.quads[: skin.sum()], mirror_table(self.vertices))]
            + [_in_tile(source.uvs[mask], *tile) for (mask, _), tile in zip(borrowed[1:], tiles, strict=True)]
        )

        self._eyes = []
        for helper, left in (("helper-r-eye", 0.005), ("helper-l-eye", 0.855)):
            guide = source.group_vertices(helper)
            centre = _sphere_centre(source.vertices[guide])
            self._eyes.append(
                (self._add(eyeball(centre).placed_in_uv(left, 0.005, 0.14, 0.14)), guide, centre)
            )
        self._jaws = [
            (self._add_teeth(helper == "upper", bottom), source.group_vertices(f"helper-{helper}-teeth"))
            for helper, bottom in (("upper", 0.075), ("lower", 0.005))
        ]

        self.triangles = self.quads.ravel()[fan_corners(np.full(len(self.quads), 4))]
        self.skin_triangles = self.triangles[: 2 * skin.sum()]
        self.skin_laplacian = _laplacian(self.quads[: skin.sum()], len(self.vertices))
        self.mirror = mirror_table(self.vertices)
        self.landmarks = closest_points(self.vertices, self.triangles, landmark_positions(), 64)
        self._upper_contact, self._lower_contact = (
            cKDTree(self.vertices).query(np.vstack([half[:0:-1] * (-1, 1, 1), half]))[1]
            for half in (np.array(UPPER_CONTACT), np.array(LOWER_CONTACT))
        )
        self._lip_closers = self._make_lip_closers()
        self.vertices = self._with_lips_together(self.vertices)

    def expression_field(self, body_field: np.ndarray) -> np.ndarray:
        """Eyeballs and teeth turn and move as MakeHuman's stand-ins do."""
        field = np.zeros_like(self.vertices)
        field[: len(self.borrowed)] = body_field[self.borrowed]
        for own, guide, *_ in self._eyes + self._jaws:
            centre = self.source.vertices[guide].mean(0)
            arms = self.source.vertices[guide] - centre
            shift = body_field[guide].mean(0)
            field[own] = (
                shift
                + (self.vertices[own] - centre)
                @ np.linalg.lstsq(arms, body_field[guide] - shift, rcond=None)[0]
            )
        return field

    def identity_field(self, body_field: np.ndarray) -> np.ndarray:
        """As above, but eyeballs stay round, irises keep their size, lids hug the eye and lips stay shut."""
        field = self.expression_field(body_field)
        for own, guide, centre in self._eyes:
            arms = self.source.vertices[guide] - self.source.vertices[guide].mean(0)
            growth = (arms * body_field[guide]).sum() / (arms**2).sum()
            shift = body_field[guide].mean(0) + growth * (centre - self.source.vertices[guide].mean(0))
            offsets = self.vertices - centre
            follows = shift + growth * offsets
            distance = np.linalg.norm(offsets, axis=1)
            hug = np.clip((EYE_RADIUS + 5 - distance) / 3.5, 0, 1)[:, None]
            field += hug * ((follows - field) * unit(offsets)).sum(1, keepdims=True) * unit(offsets)
            in_iris = (np.linalg.norm(offsets[own, :2], axis=1) < IRIS_RADIUS_MM + 0.5)[:, None]
            field[own] = follows[own] - in_iris * growth * offsets[own] * (1, 1, 0)
        return self._with_lips_together(field)

    def _with_lips_together(self, field: np.ndarray) -> np.ndarray:
        gaps = field[self._upper_contact, 1] - field[self._lower_contact, 1]
        return field - np.outer(self._lip_closers @ gaps, (0, 1, 0))

    def _make_lip_closers(self) -> np.ndarray:
        """(vertices, contacts): smooth lifts that each open one contact by about 1 mm, without ringing."""
        drop = -self.expression_field(self.source.target("faceunits01/targets/faceunits/jawOpen.target"))[
            :, 1
        ]
        side = 1 - 2 * np.clip(drop / drop[self._lower_contact].max(), 0, 1)
        contacts = (self.vertices[self._upper_contact] + self.vertices[self._lower_contact]) / 2
        lifts = side[:, None] * np.exp(-((self.vertices[:, None] - contacts) ** 2).sum(2) / (2 * 5.0**2))
        lifts[len(self.borrowed) :] = 0
        return lifts @ np.linalg.pinv(lifts[self._upper_contact] - lifts[self._lower_contact], 0.08)

    def _add_teeth(self, upper: bool, bottom: float) -> np.ndarray:
        teeth, gum = dental_arch(upper)
        row = [tooth.mirrored() for tooth in teeth[::-1]] + teeth
        pieces = [
            tooth.placed_in_uv(0.58 + 0.019 * i, bottom + 0.04, 0.017, 0.017) for i, tooth in enumerate(row)
        ]
        return np.concatenate(
            [self._add(piece) for piece in (*pieces, gum.placed_in_uv(0.58, bottom, 0.26, 0.035))]
        )

    def _add(self, piece: Piece) -> np.ndarray:
        """Append a piece and return its vertex indices."""
        first = len(self.vertices)
        piece = replace(piece, quads=piece.quads + first)
        for name in ("vertices", "quads", "uvs", "colours"):
            setattr(self, name, np.concatenate([getattr(self, name), getattr(piece, name)]))
        self.parts = np.r_[self.parts, np.full(len(piece.quads), PARTS.index(piece.part))]
        return np.arange(first, len(self.vertices))


def _head_quads(source: MakeHuman) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """Masks of the skin, the inside of the mouth and each eye socket."""
    uv_ids = np.unique(source.uvs.reshape(-1, 2).round(5), axis=0, return_inverse=True)[1].reshape(-1, 4)
    links = coo_matrix((np.ones(uv_ids.size), (uv_ids.ravel(), np.roll(uv_ids, 1, 1).ravel())))
    body = source.groups == "body"
    islands = np.where(body, connected_components(links)[1][uv_ids[:, 0]], -1)
    centres = cKDTree(source.vertices[source.quads[body]].mean(1))
    skin, mouth, *sockets = (
        islands == islands[body][i] for i in centres.query([_SCALP, _MOUTH, *_SOCKETS])[1]
    )
    inside = np.any([mouth, *sockets], 0)
    collar = edge_loop(source.quads[body], source.vertices, _THROAT_VERTEX)
    while True:
        grown = body & ~inside & np.isin(source.quads, np.setdiff1d(source.quads[skin], collar)).any(1)
        if (grown == skin).all():
            return skin, mouth, sockets[::-1]
        skin = grown


def edge_loop(quads: np.ndarray, vertices: np.ndarray, start: int) -> list[int]:
    """The closed loop that leaves `start` sideways."""

    def neighbours(vertex: int) -> set[int]:
        return set(quads[np.roll(quads == vertex, 1, 1)].tolist())

    loop = [start, max(neighbours(start), key=lambda vertex: vertices[vertex, 0])]
    while loop[-1] != start:
        beside = quads[(quads == loop[-2]).any(1) & (quads == loop[-1]).any(1)]
        (onward,) = neighbours(loop[-1]) - set(beside.ravel().tolist())
        loop.append(onward)
    return loop


def _laplacian(quads: np.ndarray, count: int) -> csr_matrix:
    """Takes values at vertices to their neighbours' mean less their own."""
    links = coo_matrix((np.ones(quads.size), (quads.ravel(), np.roll(quads, 1, 1).ravel())), (count, count))
    degree = np.asarray(links.sum(1)).ravel()
    return diags(1 / np.maximum(degree, 1)) @ (links - diags(degree))


def _sphere_centre(points: np.ndarray) -> np.ndarray:
    return np.linalg.lstsq(
        np.column_stack([2 * points, np.ones(len(points))]), (points**2).sum(1), rcond=None
    )[0][:3]


def _in_tile(uvs: np.ndarray, left: float, bottom: float, size: float) -> np.ndarray:
    uvs = uvs - uvs.min((0, 1))
    return uvs / uvs.max() * size + (left, bottom)
