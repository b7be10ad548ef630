"""MakeHuman's ARKit face units, carried over to the template."""

import numpy as np
from scipy.spatial import cKDTree

from ...engine.landmarks.names import LANDMARKS, LOWER_LID, LOWER_LIP, NOSTRILS, UPPER_LID, UPPER_LIP, pairs
from ...engine.models.expressions import ARKIT_NAMES
from .template import Template

_LID_OVERLAP_MM = 1.5  # so that a blink also shuts eyes wider than the average
_BROW_RAISE = 2.0  # the source lifts a brow by 4 mm; people, and ICT-FaceKit, by 8 to 10


def build_expressions(template: Template, mean: np.ndarray) -> np.ndarray:
    files = template.source.target_files("faceunits01/targets/faceunits")
    fields = np.array(
        [template.expression_field(template.source.target(files[name])) for name in ARKIT_NAMES]
    )
    marks = {name: template.landmarks[[index]] for index, name in enumerate(LANDMARKS)}

    fields[np.isin(ARKIT_NAMES, ("browInnerUp", "browOuterUpLeft", "browOuterUpRight"))] *= _BROW_RAISE
    for side in ("Left", "Right"):
        upper, lower = (marks[f"lid_{lid}_outer_{side.lower()}"] for lid in ("upper", "lower"))
        blink = fields[ARKIT_NAMES.index(f"eyeBlink{side}")]
        blink *= ((upper.on(mean) - lower.on(mean))[0, 1] + _LID_OVERLAP_MM) / (
            lower.on(blink) - upper.on(blink)
        )[0, 1]

    features = np.vstack(
        [
            marks[name].on(mean)
            for name in (*UPPER_LIP, *LOWER_LIP, *NOSTRILS, *pairs(f"{UPPER_LID} {LOWER_LID} nose_wing"))
        ]
    )
    return _smooth_cheeks(fields, template, np.interp(cKDTree(features).query(mean)[0], [4, 10], [0, 0.5]))


def _smooth_cheeks(fields: np.ndarray, template: Template, rate: np.ndarray) -> np.ndarray:
    """The source's cheek folds are finer than the mesh, and show as dents."""
    flat = fields.transpose(1, 0, 2).reshape(len(rate), -1)
    for _ in range(5):
        flat = flat + rate[:, None] * (template.skin_laplacian @ flat)
    return flat.reshape(len(rate), -1, 3).transpose(1, 0, 2)
