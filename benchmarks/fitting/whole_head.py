"""Ears, face width, age and sex of the London people, from their frontal photos, by sex and ethnicity.

The people at odd places of the sorted list are measured, and the fit's constants were set on the others. The
reader learned from most of them, so only `head_scans` shows it strangers.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...engine.fitting.gathering import gather_view
from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.views import PhotoFit
from ...engine.fitting.whole_head import fit_whole_head
from ...engine.landmarks.london import TEM_POINTS, landmarks_from_tem
from ...engine.landmarks.names import pairs
from ...engine.models.attributes import attribute_values
from ...engine.models.files import built_in_model
from ...engine.photos import read_photo
from ..shared_data import london_ids
from .london import labels, photo_path
from .scoring import profile_error

_EAR_RIMS = {"right": slice(115, 120), "left": slice(120, 125)}
_WIDTHS = ("jaw_3", "jaw_4", "jaw_5")


class Scores(NamedTuple):
    """Of one head. Lengths in the photo are shares of the distance between the outer eye corners."""

    ears: np.ndarray  # (4,): how far each ear's top and lobe lie below the marked ones
    width: float  # of the face from nose to mouth, over the marked width, less one
    roundness: float  # the marked width itself
    profile_mm: float
    age: float
    masculine: float


def scores_of(person: str, fit: PhotoFit) -> Scores:
    model, found = built_in_model(), fit.views[0].landmarks
    points = np.loadtxt(photo_path(person).with_suffix(".tem"), skiprows=1, max_rows=TEM_POINTS)
    span, marked = float(np.linalg.norm(points[18] - points[27])), landmarks_from_tem(points)
    ears = [
        found[f"ear_{name}_{side}"][1] - pick(points[rim, 1])
        for side, rim in _EAR_RIMS.items()
        for name, pick in (("top", np.min), ("lobe", np.max))
    ]
    # Jaw landmarks slide along the outline, so the marked one is read at the found ones' heights.
    edges = [np.array([marked[f"jaw_{n}_{side}"] for n in range(1, 9)]) for side in _EAR_RIMS]
    places = np.array([[found[name] for name in pairs(stem)] for stem in _WIDTHS]).swapaxes(0, 1)
    right, left = (
        np.interp(at[:, 1], edge[:, 1], edge[:, 0]) for at, edge in zip(places, edges, strict=True)
    )
    width, true_width = (places[1] - places[0])[:, 0].mean(), (left - right).mean()
    at_rest = replace(fit.face, expression=np.zeros_like(fit.face.expression))
    profile = profile_error(model, at_rest, np.loadtxt(photo_path(person).with_name("profile.xy")))
    read = attribute_values(model, fit.face.identity)
    return Scores(
        np.array(ears) / span,
        width / true_width - 1,
        true_width / span,
        profile,
        read["age"],
        read["masculine"],
    )


def report(people: list[str], fits: dict[str, list[PhotoFit]]) -> None:
    """`fits` has, under each title, a fit for each of the people."""
    table = labels()
    sexes, origins = (np.array([table[one][key] for one in people]) for key in ("face_gender", "face_eth"))
    ages = np.array([float(table[one]["face_age"] or "nan") for one in people])
    groups = {"all": sexes != ""} | {
        str(name): kind == name for kind in (sexes, origins) for name in np.unique(kind)
    }
    for title, fitted in fits.items():
        ears, widths, roundness, profiles, years, masculine = map(
            np.array, zip(*map(scores_of, people, fitted), strict=True)
        )
        print(title)
        for name, group in groups.items():
            print(
                f"  {name} ({group.sum()}): ears {np.median(np.abs(ears[group])):.1%},"
                f" width {np.abs(widths[group]).mean():.1%}, profile {profiles[group].mean():.3f} mm,"
                f" age {np.nanmean(np.abs(years - ages)[group]):.1f} years,"
                f" sex {((masculine > 0) == (sexes == 'male'))[group].mean():.0%}"
            )
        narrow, *_, wide = (widths[quarter].mean() for quarter in np.array_split(np.argsort(roundness), 4))
        print(f"  Width of the narrowest quarter {narrow:+.1%}, of the roundest {wide:+.1%}")
        tops, lobes = (np.median(ears[:, start::2]) for start in (0, 1))
        print(f"  Ear tops lie {tops:+.1%} low, lobes {lobes:+.1%}")


def main() -> None:
    model, people, faces, heads = built_in_model(), london_ids()[1::2], [], []
    for person in people:
        views = [gather_view(read_photo(photo_path(person)))[0]]
        faces.append(fit_photos(model, views))
        heads.append(fit_whole_head(model, views, faces[-1]))
    report(people, {"The face alone": faces, "The whole head": heads})
