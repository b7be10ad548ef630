"""Chin, throat, nape, skull and ear of a head from one frontal photo, against the person's unused profile.

Also draws twelve of the people in clay beside their photos, into out/whole_head.jpg. The people are those of
`whole_head`. The profile's outline is the reader's, so it is model-labelled.
"""

from dataclasses import replace

import numpy as np
from PIL import Image

from ...engine.appearance.shading import CLAY, render
from ...engine.fitting.gathering import gather_view
from ...engine.fitting.head_modes import head_modes
from ...engine.fitting.head_regions import Region, head_regions
from ...engine.fitting.head_terms import Measured, measure_edges
from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.whole_head import HeadFitter, fit_whole_head, photo_parts
from ...engine.geometry.camera import Camera
from ...engine.geometry.transforms import fit_similarity
from ...engine.models.files import built_in_model
from ...engine.models.morphable import Face
from ...engine.photos import Photo, read_photo
from ..shared_data import ROOT, london_ids
from .london import photo_path

PLACES = ("under the chin", "throat", "nape", "back of the skull", "crown", "rim of the ear")
_CLEAR, _CLEAR_EAR = 0.1, 0.03  # the least weight of an edge that counts; an ear's edges are shorter
_BEND_MM = 9.0
_DRAWN, _TILE, _TILE_MM, _MIDDLE = 12, 260, 320.0, np.array([0.0, 0.0, 10.0])


def side_errors(face: Face, vertices: np.ndarray, outline: Measured) -> list[float]:
    """The mean mm at each of PLACES from `face` to an `outline` that was measured from `vertices`.

    The two are laid on each other by eyes, nose and mouth, and the neck may lean.
    """
    model, regions = built_in_model(), head_regions(built_in_model())
    own, features = _at_rest(face), model.part_mask("skin") & (regions.free < 0.05)
    own = fit_similarity(own[features], vertices[features]).apply(own)
    misses = outline.misses + (outline.points.on(vertices - own) * outline.directions).sum(1)
    nearest = outline.points.corners[:, 0]
    lean = (outline.points.on(head_modes(model).bends[1]) * outline.directions).sum(1)
    weights = outline.weights**2 * (regions.below_jaw[nearest] > 15)
    misses -= lean * (weights * lean @ misses) / (weights @ lean**2 + _BEND_MM**-2)
    (_, y, z), labels = model.mean[nearest].T, regions.labels[nearest]
    clear = outline.weights > np.where(labels == Region.EAR, _CLEAR_EAR, _CLEAR)
    places = (
        (y < -60) & (z > 35) & (z < 70),
        (y < -60) & (z > 0) & (z <= 35),
        (labels == Region.NECK) & (z < -20),
        (labels == Region.SCALP) & (z < -60),
        (labels == Region.SCALP) & (y > 100),
        labels == Region.EAR,
    )
    return [np.abs(misses[at & clear]).mean() if (at & clear).sum() > 1 else np.nan for at in places]


def _at_rest(face: Face) -> np.ndarray:
    return built_in_model().vertices(replace(face, expression=np.zeros_like(face.expression)))


def beside(photo: Photo, camera: Camera, *heads: np.ndarray) -> np.ndarray:
    """The photo, then each head's vertices in clay as its camera sees them."""
    model, side = built_in_model(), _TILE_MM * camera.focal / -camera.to_camera_space(_MIDDLE)[2]
    corner = camera.project(_MIDDLE) - side / 2
    crop = photo.image.crop(tuple(np.rint([*corner, *(corner + side)]))).resize((_TILE, _TILE))
    framing, clay = camera.cropped(corner, _TILE / side), np.tile(CLAY, (len(model.mean), 1))
    return np.hstack([np.asarray(crop), *(render(model, head, framing, crop.size, clay) for head in heads)])


def main() -> None:
    model, people, errors, rows = built_in_model(), london_ids()[1::2], [], []
    drawn = [people[n] for n in np.linspace(0, len(people) - 1, _DRAWN).round().astype(int)]
    for person in people:
        photos = [
            read_photo(path)
            for path in (photo_path(person), photo_path(person).with_name("right_profile.jpg"))
        ]
        views = [gather_view(photo)[0] for photo in photos]
        face, both = fit_photos(model, views[:1]), fit_photos(model, views)
        head, parts = fit_whole_head(model, views[:1], face), photo_parts(model, views, both)
        fitter = HeadFitter(model, views, both, parts)
        both = fitter.solve()
        ahead, aside = head.views[0].camera, both.views[1].camera
        if ahead is None or aside is None:
            continue
        posed = fitter.posed(1)
        outline = measure_edges(model, posed, aside, photos[1], parts[1], None, 0.1)
        errors.append([side_errors(fit.face, posed, outline) for fit in (face, head)])
        if person in drawn:
            frontal = beside(photos[0], ahead, model.vertices(head.face))
            rows.append(np.hstack([frontal, beside(photos[1], aside, _at_rest(head.face), posed)]))
    for place, (alone, whole) in zip(PLACES, np.transpose(errors), strict=True):
        print(
            f"{place} ({np.isfinite(whole).sum()} people): the face alone {np.nanmean(alone):.1f} mm,"
            f" the whole head {np.nanmean(whole):.1f}"
        )
    (path := ROOT / "out" / "whole_head.jpg").parent.mkdir(exist_ok=True)
    Image.fromarray(np.vstack(rows)).save(path, quality=90)
    print(f"{path}: front photo, its head; profile, the same head, and the head from both photos")
