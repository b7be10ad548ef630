"""What a run tells its user, as plain values."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .building import Training


def summarise(
    training: Training, method: str, skipped: Mapping[str, str], left_out: Sequence[str], notes: Sequence[str]
) -> dict[str, Any]:
    model, components = training.model, training.shape.components
    heads = [
        {
            "name": name,
            "used": bool(used),
            "faults": list(review.faults),
            "folds_mm2": review.folds,
            "stretch_mm2": review.stretch,
            "residual": review.residual,
            "measured": review.measured,
        }
        for name, used, review in zip(training.examples.names, training.used, training.reviews, strict=True)
    ]
    return {
        "method": method,
        "heads": heads,
        "skipped": dict(skipped),
        "left_out": list(left_out),
        "notes": list(notes),
        "vertices": len(model.mean),
        "components": len(model.identity),
        "colour_components": 0 if model.colour_basis is None else len(model.colour_basis),
        "expressions": list(model.expression_names),
        "attributes": list(model.attributes),
        "wavelets": bool(model.wavelets),
        "noise_mm": float(np.sqrt(components.noise)),
        "degrees_of_freedom": components.degrees_of_freedom,
        "compactness": training.compactness.tolist(),
        "generalisation_mm": training.shape.validation.generalisation[: len(model.identity) + 1].tolist(),
        "specificity_mm": training.specificity.tolist(),
    }
