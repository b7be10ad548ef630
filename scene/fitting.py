"""A photo fit into a head and its stands, and out again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from bpy.types import Object

from ..engine.fitting.views import FittedView, PhotoFit
from .base.records import photos_of, record
from .landmarks import evidence_signature, landmark_empties
from .models.head import read_face, write_face
from .photos.overlay import set_overlay
from .photos.stand import join_head, place_camera, read_camera


def write_fit(
    head: Object, photos: Sequence[Object], fit: PhotoFit, neutral: bool = False, quick: bool = False
) -> None:
    """`photos` are the stands of `fit.views`. Modifiers, materials and the artist's own keys stay."""
    write_face(
        head, replace(fit.face, expression=np.zeros_like(fit.face.expression)) if neutral else fit.face, quick
    )
    record(head, "head")["fit"] = {
        "method": fit.method,
        "eta": float(fit.eta),
        "identity": fit.face.identity.tolist(),
    }
    for photo, view in zip(photos, fit.views, strict=True):
        stored = record(photo, "photo")
        join_head(photo, head)
        if view.camera is not None:
            place_camera(photo, view.camera)
            if stored.get("fit", {"problem": True})["problem"]:
                set_overlay(photo, 0.0)
        stored["fit"] = {
            "problem": "" if view.camera else view.problem or "It could not be fitted",
            "expression": view.expression.tolist(),
            "landmarks": {name: (float(x), float(y)) for name, (x, y) in view.landmarks.items()},
            "misses": {name: float(miss) for name, miss in view.misses.items()},
            "evidence": evidence_signature(photo),
            "outliers": " ".join(view.outliers),
            **({} if view.error is None else {"error": float(view.error)}),
        }
        for name, empty in landmark_empties(photo):
            if empty.show_name != (name in view.outliers):
                empty.show_name = name in view.outliers


def is_out_of_date(photo: Object) -> bool:
    """Whether the photo was fitted, and its landmarks have changed since."""
    stored = record(photo, "photo").get("fit")
    return stored is not None and stored["evidence"] != evidence_signature(photo)


def fitted_view(photo: Object) -> FittedView | None:
    """The photo's last fit, with the camera as it stands now. None if it was never part of one."""
    stored = record(photo, "photo").get("fit")
    if stored is None:
        return None
    return FittedView(
        photo.name,
        None if stored["problem"] else read_camera(photo),
        np.array(stored["expression"], float),
        stored["problem"] or None,
        {name: (x, y) for name, (x, y) in stored["landmarks"].items()},
        stored["misses"].to_dict(),
        tuple(stored["outliers"].split()),
        stored.get("error"),
    )


def read_fit(head: Object) -> tuple[list[Object], PhotoFit]:
    """The stands that were part of the head's last fit, and that fit with the face the head shows now."""
    stored = record(head, "head").get("fit", {"method": "auto", "eta": 1.0})
    views = {photo: view for photo in photos_of(head) if (view := fitted_view(photo))}
    return list(views), PhotoFit(read_face(head), tuple(views.values()), stored["method"], stored["eta"])
