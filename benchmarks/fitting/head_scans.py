"""The whole head against the real scans, and whether the fit's uncertainty ranks its true errors."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.stats import spearmanr

from ...engine.fitting.head_regions import head_regions
from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.uncertainty import PHOTOS, fit_uncertainty
from ...engine.fitting.views import PhotoFit, View
from ...engine.fitting.whole_head import fit_whole_head
from ...engine.geometry.mesh import closest_points, vertex_areas
from ...engine.geometry.transforms import fit_similarity
from ...engine.models.files import built_in_model
from ...engine.progress import finish
from ...engine.scans.scan_fit import fit_scan
from ...scene.scans.files import read_scan_file
from ..shared_data import CACHE, DATA, SCANS
from .cases import detected_view, scan_case

_ON_SCAN_MM, _FACE_MM, _ALIGNMENTS = 1.0, 85.0, 25
_PLACES = 4000  # drawn by area, so that the densely meshed lids and lips count no more than a cheek
REGIONS = ("face", "jaw", "ears", "neck", "skull")


class Truth(NamedTuple):
    """Vertices of the model as fitted to a scan, where they lie on it."""

    indices: np.ndarray
    points: np.ndarray  # mm
    regions: np.ndarray  # numbers of REGIONS


@cache
def truth_of(name: str) -> Truth:
    model, path = built_in_model(), CACHE / "scan_heads" / f"{name}.npz"
    if not path.is_file():
        path.parent.mkdir(parents=True, exist_ok=True)
        fit = finish(fit_scan(model, read_scan_file(next((DATA / "scans" / name).glob("original/*.obj")))))
        np.savez(path, vertices=model.vertices(fit.face), distances=fit.distances)
    stored = np.load(path)
    areas = vertex_areas(model.mean, model.part_triangles("skin")) * (stored["distances"] < _ON_SCAN_MM)
    indices = np.random.default_rng(0).choice(len(areas), _PLACES, p=areas / areas.sum(dtype=float))
    in_face = np.linalg.norm(model.mean[indices] - model.mean_landmarks("nose_tip"), axis=1) < _FACE_MM
    return Truth(
        indices, stored["vertices"][indices], np.where(in_face, 0, head_regions(model).labels[indices] + 1)
    )


def errors_of(fit: PhotoFit, truth: Truth) -> np.ndarray:
    """The mm from each true point to the fitted skin, once the faces are laid on each other."""
    model = built_in_model()
    vertices, triangles = model.vertices(fit.face), model.part_triangles("skin")
    face = truth.points[truth.regions == 0][::2]
    move = fit_similarity(face, vertices[truth.indices[truth.regions == 0][::2]])
    for _ in range(_ALIGNMENTS):
        move = fit_similarity(face, closest_points(vertices, triangles, move.apply(face), 6).on(vertices))
    points = move.apply(truth.points)
    return (
        np.linalg.norm(closest_points(vertices, triangles, points).on(vertices) - points, axis=1) / move.scale
    )


def by_region(values: np.ndarray, truth: Truth) -> str:
    means = (values[truth.regions == n].mean() if (truth.regions == n).any() else np.nan for n in range(5))
    return " ".join(f"{mean:5.2f}" for mean in means)


def whole_fit(views: list[View]) -> PhotoFit:
    return fit_whole_head(built_in_model(), views, fit_photos(built_in_model(), views))


def main() -> None:
    model = built_in_model()
    print(f"Mean mm for {', '.join(REGIONS)}")
    for name in SCANS:
        truth, views = truth_of(name), [detected_view(photo) for photo in scan_case(name).photos]
        for count in (1, 3, 5):
            face = fit_photos(model, views[:count])
            whole = fit_whole_head(model, views[:count], face)
            errors, uncertainty = (
                errors_of(whole, truth),
                fit_uncertainty(model, views[:count], whole, whole_head=True),
            )
            expected, on_face = uncertainty.vertices[truth.indices], truth.regions == 0
            ranks = [spearmanr(errors[where], expected[where])[0] for where in (slice(None), on_face)]
            print(
                f"{name}, {count} photos: face alone {by_region(errors_of(face, truth), truth)};"
                f" whole {by_region(errors, truth)}; deviation {by_region(expected, truth)};"
                f" rank correlation {ranks[0]:.2f}, on the face {ranks[1]:.2f};"
                f" within two deviations {(errors < 2 * expected).mean():.0%}"
            )
            if count == 1:
                _advice(views, truth, errors, uncertainty.gains)


def _advice(views: list[View], truth: Truth, errors: np.ndarray, gains: dict[str, float]) -> None:
    """Beside each expected gain, the true one on the face. The views are in the order of PHOTOS."""
    for photo, gain in gains.items():
        after = errors_of(whole_fit([views[0], views[list(PHOTOS).index(photo)]]), truth)
        face, whole = (1 - after[at].mean() / errors[at].mean() for at in (truth.regions == 0, slice(None)))
        print(f"  with a {photo}: expected {gain:.0%}; true {face:.0%} on the face, {whole:.0%} in all")
