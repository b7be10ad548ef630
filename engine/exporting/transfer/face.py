"""The keys that turn a character's head into a person's, and that give it their expressions."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ...errors import LikenessError, warn_user
from ...geometry.mesh import vertex_normals
from ...geometry.rbf import interpolate_rbf
from ...geometry.transforms import Similarity, fit_similarity
from ...landmarks.networks import BUNDLED, Detector
from ...progress import Job, Progress, stage
from ...scans.alignment import align
from ...scans.scan import Scan
from ...scans.template import template_of
from ...threads import on_one_thread
from .carrying import Head, carry_pieces
from .expressions import skin_keys
from .matching import MOUTH, Matcher
from .surfaces import Person, Surface, welded
from .wrapping import Wrapped, over_neck, wrap

_MOST_RESIZE = 1.08  # a life-size character's head changes its size by up to this factor, to the person's
_REACH_MM = 45.0  # from the fitted head, the character's skin may still be its head
_HAIR_REACH_MM = 120.0  # and a piece of its own may hang on it
_WARP_POINTS, _WARP_SMOOTHING = 500, 0.01
_LEAST_MM = 0.003  # smaller moves are dropped, so that exported keys are sparse
_FAR_MM = 1.5  # a face that ends further from the person's gets a warning


class Transfer(NamedTuple):
    """Offsets are for the character's vertices, in its space and units."""

    face: np.ndarray  # (n, 3)
    moved: np.ndarray  # the vertices that the keys may move
    keys: dict[str, np.ndarray]  # (moved, 3), on top of `face`
    shares: np.ndarray  # (n,): 1 on the skin of the head, falling to 0 over the neck; 0 off the skin
    placement: Similarity  # the person's head into the character's space
    distance_mm: float  # the mean, from the skin of the face to the person's
    eye_shift_mm: float  # how far the eyeballs' centres moved
    matcher: Matcher


@on_one_thread
def transfer(
    person: Person,
    character: Scan,
    shown: np.ndarray,
    landmarks: Mapping[str, ArrayLike] | None = None,
    detector: Detector = BUNDLED,
) -> Job[Transfer]:
    """Find the character's face in its `shown` triangles, or by `landmarks`, and make it the person's."""
    visible = Surface(character.points, character.triangles[shown])
    visible = visible.only(np.bincount(visible.triangles.ravel(), minlength=len(visible.points)) > 0)
    job = _placed(person, Scan(character.name, *visible), landmarks, detector)
    placement, guide = yield from stage(job, 0, 0.4)
    whole, numbers = welded(Surface(placement.inverse().apply(character.points), character.triangles))
    pieces = whole.pieces()
    on_skin, in_head, skin = _skin(person, guide, whole, pieces, character.name)
    sources = np.flatnonzero(person.model.part_mask("skin"))
    sources = sources[_spread(person.vertices[sources], _WARP_POINTS)]
    to_skin = cKDTree(skin.points).query(whole.points, distance_upper_bound=_HAIR_REACH_MM)[0]
    loose = ~on_skin & np.isin(pieces, pieces[np.isfinite(to_skin)])

    # The model's fit says roughly where each point of the character's head lies on the person's.
    warped, near = whole.points.copy(), in_head | (loose & (to_skin < _REACH_MM))
    change = (person.vertices - guide)[sources]
    warped[near] += interpolate_rbf(guide[sources], change, warped[near], _WARP_SMOOTHING)
    matcher = Matcher(person)
    wrapped = yield from stage(wrap(matcher, skin, warped[in_head]), 0.45, 0.8)
    _warn_of_openings(character.name, matcher, wrapped, bool(person.keys))

    yield Progress(0.8, "Carrying eyes, teeth and expressions")
    border = skin.border()
    border = border[person.fade(warped[in_head][border], person.neck_edge) < 1]  # not that of an eye
    shares = np.zeros(len(warped))
    shares[in_head] = _shares(person, wrapped.skin, border)
    moves = np.zeros((1 + len(person.keys), *warped[in_head | loose].shape))
    head = Head(whole.only(in_head | loose), in_head[in_head | loose], wrapped.outer, moves)
    moves[0, head.skin] = over_neck(skin, wrapped.skin.points - skin.points, shares[in_head])
    if person.keys:
        moves[1:, head.skin] = skin_keys(matcher, wrapped) * shares[in_head, None]
    shift = carry_pieces(matcher, head, warped[in_head | loose], whole.points[on_skin & ~in_head])

    distance = _distance(matcher, Surface(skin.points + moves[0, head.skin], skin.triangles))
    if distance > _FAR_MM:
        warn_user(
            f"The face of {character.name} ends {distance:.1f} mm from the person's; "
            "check it, and mark its landmarks by hand"
        )
    moves[np.linalg.norm(moves, axis=2) < _LEAST_MM] = 0
    moved = np.flatnonzero((in_head | loose)[numbers])
    offsets = (moves @ (placement.scale * placement.rotation.T)).astype(np.float32)
    offsets = offsets[:, (np.cumsum(in_head | loose) - 1)[numbers[moved]]]
    face = np.zeros((len(numbers), 3), np.float32)
    face[moved] = offsets[0]
    keys = dict(zip(person.keys, offsets[1:], strict=True))
    return Transfer(face, moved, keys, shares[numbers], placement, distance, shift, matcher)


def _placed(
    person: Person, scan: Scan, landmarks: Mapping[str, ArrayLike] | None, detector: Detector
) -> Job[tuple[Similarity, np.ndarray]]:
    """Where the person's head goes, and in that head's space the model's face nearest the character's."""
    alignment = yield from align(person.model, scan, landmarks, "auto", detector)
    face, pose = alignment.placed.face, alignment.placed.pose.then(alignment.frame)
    fitted, chosen = pose.apply(person.model.vertices(face)), person.above_neck
    scale, rotation, _ = fit_similarity(person.vertices[chosen], fitted[chosen])
    if alignment.unit:
        scale = float(np.clip(alignment.frame.scale, scale / _MOST_RESIZE, scale * _MOST_RESIZE))
    shift = fitted[chosen].mean(0) - scale * rotation @ person.vertices[chosen].mean(0)
    placement = Similarity(scale, rotation, shift)
    return placement, placement.inverse().apply(fitted)


def _skin(
    person: Person, guide: np.ndarray, whole: Surface, pieces: np.ndarray, name: str
) -> tuple[np.ndarray, np.ndarray, Surface]:
    """Which vertices are the skin, which of them are on the head and neck, and those, facing outward."""
    template = template_of(person.model)
    samples = template.samples[template.faceness_at(template.samples) > 0.99]
    nearest = cKDTree(whole.points).query(samples.on(guide))[1]
    on_skin = pieces == np.bincount(pieces[nearest]).argmax()
    near = np.isfinite(cKDTree(guide).query(whole.points, distance_upper_bound=_REACH_MM)[0])
    in_head = on_skin & (near | (whole.points[:, 1] > person.landmarks("nose_base")[0, 1]))  # horns too
    parts = Surface(whole.points, whole.triangles[in_head[whole.triangles].all(1)]).pieces()
    in_head &= parts == np.bincount(parts[nearest[on_skin[nearest]]]).argmax()  # not a raised hand
    skin = whole.only(in_head)
    if len(skin.points) < 100:
        raise LikenessError(f"The head of {name} has too few vertices to take a face; subdivide it")
    facing = vertex_normals(*skin)[cKDTree(skin.points).query(samples.on(guide))[1]]
    outward = (facing * template.normals(guide, samples)).sum() > 0
    return on_skin, in_head, skin if outward else Surface(skin.points, skin.triangles[:, ::-1])


def _spread(points: np.ndarray, count: int) -> np.ndarray:
    """About `count` of the points: one in each cell of a grid."""
    for cell in np.arange(6.0, 100, 2):
        chosen = np.unique(np.floor(points / cell), axis=0, return_index=True)[1]
        if len(chosen) <= 1.5 * count:
            break
    return chosen


def _shares(person: Person, skin: Surface, border: np.ndarray) -> np.ndarray:
    """How much of the change each vertex takes. The skin's own `border` stays, for what it is joined to."""
    shares = person.fade(skin.points, np.vstack([person.neck_edge, skin.points[border]]))
    # Beyond the edge of the person's neck the fade would rise again.
    parts = Surface(skin.points, skin.triangles[(shares[skin.triangles] > 0).all(1)]).pieces()
    if len(person.neck_edge):
        nearest = cKDTree(person.neck_edge).query(skin.points)[1]
        beyond = (shares < 1) & (skin.points[:, 1] < person.neck_edge[nearest, 1])
        shares[beyond] = 0
    return shares * (parts == np.bincount(parts, shares == 1).argmax())


def _warn_of_openings(name: str, matcher: Matcher, wrapped: Wrapped, animated: bool) -> None:
    missing = [one for one in matcher.openings if one not in wrapped.openings]
    if animated and set(missing) - {MOUTH}:
        warn_user(f"No open lids were found on {name}, so it may not blink shut; model its eyes open")
    if animated and MOUTH in missing:
        warn_user(f"The lips of {name} are joined, so its mouth stretches and does not open; part them")


def _distance(matcher: Matcher, skin: Surface) -> float:
    matches = matcher.match(skin.points, vertex_normals(*skin))
    person = matcher.person
    on_face = cKDTree(person.landmarks("nose_tip")).query(skin.points)[0] < 95
    counted = on_face & (matches.agreement > 0.5) & (person.exposure[matches.triangles] > 0.99)
    return float(np.average(matches.gaps, weights=counted * (matches.gaps < 8) + 1e-12))
