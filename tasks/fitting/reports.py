"""What a head's last fit found: as warnings, as data and as a picture."""

from pathlib import Path
from typing import Any

from bpy.types import Object

from ...engine.errors import LikenessError
from ...engine.files.storage import staged
from ...engine.fitting.gathering import several_faces, view_warning
from ...engine.fitting.report import fit_report
from ...engine.fitting.views import PhotoFit
from ...scene.base.paths import user_path
from ...scene.base.records import photos_of, record
from ...scene.fitting import fitted_view, read_fit
from ...scene.models.head import head_model
from ...scene.models.materials import read_colour
from ...scene.photos.stand import photo_pixels


def fit_warnings(head: Object) -> list[str]:
    """What the last fit left out or doubted."""
    warnings = [view_warning(view) for photo in photos_of(head) if (view := fitted_view(photo))]
    return list(filter(None, [*warnings, *record(head, "head").get("fit_warning", "").splitlines()]))


def crowd_warnings(head: Object) -> list[str]:
    """For callers who did not see which of several faces was taken."""
    found = {photo.name: record(photo, "photo").get("detection", {"faces": 0}) for photo in photos_of(head)}
    return [several_faces(name, d["face"], d["faces"]) for name, d in found.items() if d["faces"] > 1]


def get_report(head: Object) -> dict[str, Any]:
    """The last fit as plain data: cameras, expressions, errors, photos left out, and warnings."""
    photos, fit = last_fit(head)
    report = fit_report(head_model(head), fit)
    for photo, view in zip(photos, report["views"], strict=True):
        view["wears"] = record(photo, "photo").get("wears", "").split()
    return report | {"warnings": crowd_warnings(head) + fit_warnings(head)}


def save_preview(head: Object, path: str | Path) -> None:
    """A picture with a row for each photo: the photo, the head over it, and the head from the side."""
    from ...engine.appearance.preview import preview_picture

    check_picture(target := user_path(path))
    photos, last = last_fit(head)
    model, pixels = head_model(head), [photo_pixels(photo) for photo in photos]
    picture = preview_picture(model, last, pixels, colour=read_colour(head, model))
    with staged(target) as scratch:
        picture.save(scratch)


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".jpg", ".jpeg", ".webp"):
        raise LikenessError(f"Cannot save a picture as {path.name}; use .png, .jpg or .webp")


def last_fit(head: Object, as_fitted: bool = False) -> tuple[list[Object], PhotoFit]:
    photos, last = read_fit(head, as_fitted)
    if not any(view.camera for view in last.views):
        raise LikenessError(f"{head.name} was not fitted to a photo; add one and reconstruct")
    return photos, last
