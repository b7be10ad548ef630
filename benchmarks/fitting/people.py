"""Depth, width, expression and recognition on the London set, each person left out of the learning."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...engine.fitting.photo_fit import fit_photos
from ...engine.models.files import built_in_model
from ...engine.models.morphable import Face, MorphableModel
from ...tools.response_builder.adaptation import learn_from
from ...tools.response_builder.london import DetectedSitter, read_sitters
from ...tools.response_builder.sitters import Sitting, sittings_of
from ..shared_data import DATA, london_ids
from .london import default_face, depth_error, face_widths, labels, matched

FOLDS = 4
_DEPTHS = ("Average face", "Front, without Refine", "Front", "Front and both three-quarter views")


class Measures(NamedTuple):
    """Of one person. The faces are fitted without Refine."""

    depths: list[float]  # mm, for each of _DEPTHS
    widths: tuple[float, float]  # see `face_widths`
    largest_key: float  # of the default fit of the frontal photo, which is at rest
    front: Face
    smile: Face
    turned: Face


def measure(model: MorphableModel, person: str, sitter: DetectedSitter) -> Measures:
    assert sitter.smile
    front, smile, turned = (fit_photos(model, [v]) for v in (sitter.front, sitter.smile, sitter.turned[0]))
    one, three = (default_face(model, [sitter.front, *sitter.turned[:count]]) for count in (0, 2))
    return Measures(
        [depth_error(model, face, person) for face in (model.average_face(), front.face, one, three)],
        face_widths(model, front, person),
        float(one.expression.max()),
        front.face,
        smile.face,
        turned.face,
    )


def learn_without(model: MorphableModel, sittings: Sequence[Sitting | None], fold: int) -> None:
    learn_from(model, [one for number, one in enumerate(sittings) if one and number % FOLDS != fold])


def report(model: MorphableModel, people: dict[str, Measures]) -> None:
    groups, rows = {"Everyone": list(people)}, labels()
    for column in ("face_gender", "face_eth"):
        for person in people:
            groups.setdefault(rows[person][column], []).append(person)
    print(f"| Profile, mm | People | {' | '.join(_DEPTHS)} |")
    for name, members in groups.items():
        means = np.mean([people[person].depths for person in members], 0)
        print(f"| {name} | {len(members)} |", " | ".join(f"{mean:.2f}" for mean in means), "|")
    _, widths, keys, fronts, smiles, turned = zip(*people.values(), strict=True)
    true, fitted = np.transpose(sorted(widths))
    narrow, *_, wide = (part.mean() for part in np.array_split(fitted / true - 1, 7))
    print(f"Width of the narrowest seventh: {narrow:+.1%}; of the widest: {wide:+.1%}")
    print(f"Largest key at rest: {np.mean(keys):.2f} on average, up to {max(keys):.2f}")
    print(f"Smiles matched: {matched(model, smiles, fronts)} of {len(people)}")
    found = sum(matched(model, turned[half::2], fronts[half::2]) for half in (0, 1))
    print(f"Three-quarter views matched among {len(people) // 2}: {found / len(people):.0%}")


def main() -> None:
    model, sitters, people = built_in_model(), read_sitters(DATA / "london"), {}
    sittings = sittings_of(model, sitters)
    for fold in range(FOLDS):
        learn_without(model, sittings, fold)
        for person, sitter in list(zip(london_ids(), sitters, strict=True))[fold::FOLDS]:
            people[person] = measure(model, person, sitter)
    report(model, dict(sorted(people.items())))
