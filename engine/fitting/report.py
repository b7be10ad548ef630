"""A fit as plain data, for `--report` (see docs/formats.md)."""

from typing import Any

import numpy as np

from ..geometry.transforms import angles_from_rotation
from ..models.morphable import MorphableModel
from .views import FittedView, PhotoFit

FORMAT = "Likeness report"
VERSION = 1


def fit_report(model: MorphableModel, fit: PhotoFit) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "model": model.name,
        "method": fit.method,
        "eta": _rounded(fit.eta),
        "identity": dict(zip(model.component_names, _rounded(fit.face.identity), strict=True)),
        "views": [_view_report(model, view) for view in fit.views],
    }


def _view_report(model: MorphableModel, view: FittedView) -> dict[str, Any]:
    if view.camera is None:
        return {"photo": view.name, "fitted": False, "problem": view.problem}
    camera = view.camera
    return {
        "photo": view.name,
        "fitted": True,
        "reprojection_error": None if view.error is None else _rounded(view.error),
        "outliers": list(view.outliers),
        "unseen": dict(view.unseen),
        "focal_overruled": view.doubted_focal,
        "camera": {
            **dict(
                zip(("yaw", "pitch", "roll"), _rounded(angles_from_rotation(camera.rotation)), strict=True)
            ),
            "focal_px": _rounded(camera.focal),
            "centre_px": _rounded(camera.centre),
            "rotation": _rounded(camera.rotation),
            "translation_mm": _rounded(camera.translation),
        },
        "expression": dict(zip(model.expression_names, _rounded(view.expression), strict=True)),
        "landmarks_px": {name: _rounded(point) for name, point in view.landmarks.items()},
        "misses_px": {name: _rounded(miss) for name, miss in view.misses.items()},
    }


def _rounded(values: Any) -> Any:
    return np.round(np.asarray(values, float), 6).tolist()
