"""Gives a later built-in model the first one's detector response. Run it whenever its shapes are rebuilt."""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.linalg import block_diag

from ...engine.files.storage import read_archive, write_archive
from ...engine.fitting.response import FORMAT, VERSION, Adaptation, Population, Responses, responses_of
from ...engine.models.bundles import FIRST, bundle
from ...engine.models.files import built_in_model, load_model
from ...engine.models.morphable import MorphableModel

_RIDGE = 2.0  # mm²: a key that hardly moves a landmark keeps a gain of 1


def inherited_coefficients(first: MorphableModel, later: MorphableModel) -> np.ndarray:
    """(the later model's components + expressions, the first's): each as a mix of the first's.

    Built-in models share the skin's vertices and its components, so these carry over. Each key is its
    namesake times a least-squares gain. Mixing in other keys measures far worse on real smiles, since the
    realism gap was measured with the first model's keys.
    """
    assert later.expression_names == first.expression_names
    # The detector reads outlines (lids, lips, pupils) as the camera sees them, and bare skin hardly at all.
    old, new = (m.landmark_points(*first.landmark_names).on(m.expressions)[..., :2] for m in (first, later))
    gains = ((old * new).sum((1, 2)) + _RIDGE) / ((old * old).sum((1, 2)) + _RIDGE)
    return block_diag(np.eye(len(later.identity), len(first.identity)), np.diag(gains))


def inherited_responses(later: MorphableModel) -> Responses:
    first = built_in_model(FIRST)
    mixes = inherited_coefficients(first, later).T.astype(np.float32)
    return tuple(one._replace(shape=one.shape @ mixes) for one in responses_of(first) or ())


def inherit_response(
    name: str, adaptations: Sequence[Adaptation] = (), population: Population | None = None
) -> None:
    files = bundle(name)
    later = load_model(files.shapes)
    coefficients = inherited_coefficients(built_in_model(FIRST), later)
    save_inheritance(FIRST, coefficients, files.response, later, adaptations, population)


if __name__ == "__main__":
    inherit_response(sys.argv[1])


def save_inheritance(
    parent: str,
    coefficients: np.ndarray,
    path: Path,
    model: MorphableModel,
    adaptations: Sequence[Adaptation] = (),
    population: Population | None = None,
) -> None:
    """Store a response as that of the built-in model `parent`, which saves megabytes.

    `coefficients` is (the model's components + expressions, the parent's): each as a mix of the parent's.
    `adaptations` are none, or one for each response.
    """
    parent_fingerprint = read_archive(bundle(parent).response, FORMAT, VERSION)[0]["built_for"]
    header = {"built_for": model.fingerprint, "parent": parent, "parent_built_for": parent_fingerprint}
    arrays = {"coefficients": coefficients, **(population._asdict() if population else {})}
    for number, adaptation in enumerate(adaptations):
        arrays |= {f"{name}_{number}": array for name, array in adaptation._asdict().items()}
    write_archive(path, FORMAT, VERSION, header, {key: a.astype(np.float32) for key, a in arrays.items()})
