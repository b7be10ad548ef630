"""A photo fit into a head and its stands, and out again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from bpy.types import Object

from ...engine.fitting.gathering import view_warning
from ...engine.fitting.views import FittedView, PhotoFit
from ..base.records import photos_of, record
from ..landmarks import evidence_signature, landmark_empties, write_profile
from ..models.following import follow_face
from ..models.head import head_model, read_face, write_face
from ..photos.overlay import set_overlay
from ..photos.stand import LOST_CAMERA, join_head, place_camera, read_camera
from .edits import face_record, fitted_face, shift_face
from .uncertainty import clear_uncertainty


def write_fit(
    head: Object,
    photos: Sequence[Object],
    fit: PhotoFit,
    neutral: bool = False,
    *,
    keep_edits: bool = False,
    refinement: np.ndarray | None = None,
    quick: bool = False,
) -> None:
    """Give the head the fitted face, and `photos`, the stands of `fit.views`, their cameras.

    Modifiers, materials and the artist's own keys stay; with `keep_edits` so do sliders and the pose.
    `refinement` is what Refine added to the identity. A `quick` step keeps the last fit's detail unless
    it has its own, and leaves the expression keys to be fitted later.
    """
    model = head_model(head)
    face = replace(fit.face, expression=np.zeros_like(fit.face.expression)) if neutral else fit.face
    if earlier := fitted_face(head, model) if keep_edits else None:
        if quick and face.detail is None:
            face = replace(face, detail=earlier.detail)
        shift_face(head, model, earlier, face)
        if not quick:
            follow_face(head, model)
    else:
        write_face(head, face, quick)
    record(head, "head")["fit"] = {
        "method": fit.method,
        "eta": float(fit.eta),
        "neutral": neutral,
        **({"focal": float(fit.focal)} if fit.focal else {}),
        **face_record(face),
        **({} if refinement is None else {"refinement": refinement.tolist()}),
    }
    for photo, view in zip(photos, fit.views, strict=True):
        if not quick and (profile := view.profile_landmarks):
            write_profile(photo, profile)
        _write_view(head, photo, view)
    if not quick:
        clear_uncertainty(head)


def _write_view(head: Object, photo: Object, view: FittedView) -> None:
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
        "unseen": view.unseen,
        "doubted_focal": view.doubted_focal,
        "caution": view_warning(replace(view, outliers=())) or "",  # for the panel, which loads no numpy
        **({} if view.error is None else {"error": float(view.error)}),
    }
    show_outliers(photo)


def leave_out(head: Object, photo: Object, problem: str) -> None:
    """Note that the photo had no part in the head's fit, and why."""
    _write_view(
        head, photo, FittedView(photo.name, None, head_model(head).average_face().expression, problem)
    )


def refinement_of(head: Object) -> np.ndarray | None:
    """(components,): what Refine has added to the identity that the landmarks gave."""
    stored = record(head, "head").get("fit", {}).get("refinement")
    return None if stored is None else np.array(stored)


def show_outliers(photo: Object) -> None:
    outliers = record(photo, "photo")["fit"]["outliers"].split()
    for name, empty in landmark_empties(photo):
        if empty.show_name != (name in outliers):
            empty.show_name = name in outliers


def is_out_of_date(photo: Object) -> bool:
    """Whether the photo was fitted, and its landmarks have changed since."""
    stored = record(photo, "photo").get("fit")
    return stored is not None and stored["evidence"] != evidence_signature(photo)


def fitted_view(photo: Object) -> FittedView | None:
    """The photo's last fit, with the camera as it stands now. None if it was never part of one."""
    stored = record(photo, "photo").get("fit")
    if stored is None:
        return None
    camera = None if stored["problem"] else read_camera(photo)
    return FittedView(
        photo.name,
        camera,
        np.array(stored["expression"], float),
        None if camera else stored["problem"] or LOST_CAMERA,
        {name: (x, y) for name, (x, y) in stored["landmarks"].items()},
        stored["misses"].to_dict(),
        tuple(stored["outliers"].split()),
        stored.get("error"),
        dict(stored.get("unseen", {})),
        bool(stored.get("doubted_focal")),
    )


def read_fit(head: Object, as_fitted: bool = False) -> tuple[list[Object], PhotoFit]:
    """The stands of the head's last fit, and that fit: with the face that it gave, or the one shown now."""
    stored = record(head, "head").get("fit", {"method": "auto", "eta": 1.0})
    views = {photo: view for photo in photos_of(head) if (view := fitted_view(photo))}
    face = (as_fitted and fitted_face(head, head_model(head))) or read_face(head)
    fit = PhotoFit(face, tuple(views.values()), stored["method"], stored["eta"], stored.get("focal"))
    return list(views), fit
