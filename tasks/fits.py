"""Reconstructing a head from its photos."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from bpy.types import Object

from ..engine.errors import LikenessError
from ..engine.fitting.photo_fit import fit_photos
from ..engine.fitting.report import fit_report
from ..engine.fitting.views import FitOptions, PhotoFit
from ..engine.model.morphable import MorphableModel
from ..engine.photos import read_photo
from ..engine.progress import Job, finish, stage
from ..engine.storage import staged
from ..scene.fits import fitted_view, read_fit, write_fit
from ..scene.head import create_head, head_model
from ..scene.images import image_from_photo
from ..scene.landmarks import read_view
from ..scene.models import ModelChoice, resolve_model
from ..scene.modes import object_mode
from ..scene.paths import user_path
from ..scene.records import check_editable, head_of, kind_of, photos_of, record
from ..scene.rig import camera_of, create_rig, photo_pixels, remember_camera, remove_person, use_camera
from .appearance import bake_texture_job, match_colour, refine_job
from .evidence import LandmarkSource, check_some_face, fit_options, gather_view, several_faces, view_warning
from .photos import resolved, show_evidence

__all__ = ["fit", "get_report", "reconstruct", "save_preview"]


def fit(
    photos: str | Path | Sequence[str | Path],
    landmarks: LandmarkSource | Sequence[LandmarkSource | None] | None = None,
    *,
    method: str = "auto",
    eta: float | None = None,
    age: float | None = None,
    sex: str | None = None,
    neutral: bool = False,
    face: int = 1,
    texture: bool = False,
    refine: bool | None = None,
    model: ModelChoice = None,
) -> Object:
    """Photo files of one person to a new head, with a rig for each photo.

    `landmarks` has a file, a mapping or None for each photo; with None the `face`-th largest is detected.
    Detected faces are refined against the pixels unless `refine` is False or a method or η is given.
    """
    paths = [user_path(path) for path in ([photos] if isinstance(photos, str | Path) else photos)]
    if not paths:
        raise LikenessError("There is no photo to fit; give at least one")
    sources = _one_each(landmarks, len(paths))
    options, opened = fit_options(method, eta, age, sex), resolve_model(model)
    restore_view = remember_camera()
    head = fit_files(paths, sources, options, opened, neutral, face)
    try:
        finish(polish_job(head, texture, refine_choice(refine, method, eta, all(sources)), age, sex))
    except LikenessError:
        remove_person(head)
        restore_view()
        raise
    return head


def fit_files(
    paths: Sequence[Path],
    sources: Sequence[LandmarkSource | None],
    options: FitOptions,
    model: MorphableModel,
    neutral: bool = False,
    face: int = 1,
    spare: Object | None = None,
) -> Object:
    """The scene changes only once the fit has succeeded. A `spare` head saves building a new one."""
    pictures = [read_photo(path) for path in paths]
    gathered = [gather_view(p, resolved(source), face) for p, source in zip(pictures, sources, strict=True)]
    views = [view for view, _ in gathered]
    check_some_face(views)
    result = fit_photos(model, views, options)

    head = spare or create_head(model, result.face)
    head.name = head.data.name = Path(pictures[0].name).stem
    rigs = []
    for path, picture, (view, faces) in zip(paths, pictures, gathered, strict=True):
        rigs.append(create_rig(picture, image_from_photo(picture, path), head))
        show_evidence(rigs[-1], view, face, faces)
    _finish_new_head(head, rigs, result, neutral)
    return head


def polish_job(
    head: Object, texture: bool, refine: bool | None, age: float | None = None, sex: str | None = None
) -> Job[None]:
    """The slow steps after a fit. A `refine` of None skips a photo that cannot be refined."""
    if refine is not False:
        with suppress(*(() if refine else (LikenessError,))):
            yield from stage(refine_job(head, age, sex), 0.0, 0.7 if texture else 1.0)
    if texture:
        yield from stage(bake_texture_job(head), 0.0 if refine is False else 0.7, 1.0)


def refine_choice(refine: bool | None, method: str, eta: float | None, marked: bool) -> bool | None:
    """Refine is the default, except where it would overrule a method, an η or landmarks that were given."""
    return refine if refine is not None or (method == "auto" and eta is None and not marked) else False


def reconstruct(
    source: Object | Sequence[Object] | None = None,
    *,
    method: str = "auto",
    eta: float | None = None,
    age: float | None = None,
    sex: str | None = None,
    neutral: bool = False,
    model: ModelChoice = None,
) -> Object:
    """Fit a head to photos in the scene, and return it. If they have a head already, that one is updated.

    `source` is a head, a photo or a list of photos; None takes the photos that have no head yet.
    `model` is for a new head; one that exists keeps its own.
    """
    head, photos = _head_and_photos(source)
    options = fit_options(method, eta, age, sex)
    with object_mode():
        opened = resolve_model(model) if head is None else head_model(head)
        views = [read_view(photo) for photo in photos]
        if not any(view.landmarks or view.detection for view in views):
            raise LikenessError(f"{photos[0].name} has no visible landmarks; detect or place some first")
        result = fit_photos(opened, views, options)
        if head is None:
            head = create_head(opened, result.face, Path(photos[0].name).stem)
            _finish_new_head(head, photos, result, neutral)
        else:
            write_fit(head, photos, result, neutral)
    return head


def refit(head: Object, neutral: bool = False, **arguments: Any) -> None:
    """A quick step from the head's last fit, for a landmark that is being dragged."""
    (photos, last), options = _last_fit(head), fit_options(**arguments)
    views = [read_view(photo) for photo in photos]
    options = replace(options, eta=last.eta if options.eta is None else options.eta)
    write_fit(head, photos, fit_photos(head_model(head), views, options, last), neutral, quick=True)


def fit_warnings(head: Object) -> list[str]:
    """What the last fit left out or doubted."""
    return [
        warning
        for photo in photos_of(head)
        if (view := fitted_view(photo)) and (warning := view_warning(view))
    ]


def crowd_warnings(head: Object) -> list[str]:
    """For callers who did not see which of several faces was taken."""
    found = {photo.name: record(photo, "photo").get("detection", {"faces": 0}) for photo in photos_of(head)}
    return [several_faces(name, d["face"], d["faces"]) for name, d in found.items() if d["faces"] > 1]


def get_report(head: Object) -> dict[str, Any]:
    """The last fit as plain data: cameras, expressions, errors, and the photos that were left out."""
    return fit_report(head_model(head), _last_fit(head)[1])


def save_preview(head: Object, path: str | Path) -> None:
    """A picture with a row for each photo: the photo, the head over it, and the head from the side."""
    from ..engine.appearance.preview import preview_picture

    check_picture(target := user_path(path))
    photos, last = _last_fit(head)
    picture = preview_picture(head_model(head), last, [photo_pixels(photo) for photo in photos])
    with staged(target) as scratch:
        picture.save(scratch)


def check_picture(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".jpg", ".jpeg", ".webp"):
        raise LikenessError(f"Cannot save a picture as {path.name}; use .png, .jpg or .webp")


def _last_fit(head: Object) -> tuple[list[Object], PhotoFit]:
    photos, last = read_fit(head)
    if not any(view.camera for view in last.views):
        raise LikenessError(f"{head.name} was not fitted to a photo; add one and reconstruct")
    return photos, last


def _finish_new_head(head: Object, photos: list[Object], result: PhotoFit, neutral: bool) -> None:
    write_fit(head, photos, result, neutral)
    with suppress(LikenessError):  # a burnt-out photo still gives a shape
        match_colour(head)
    use_camera(next(photo for photo, view in zip(photos, result.views, strict=True) if view.camera))


def _one_each(
    landmarks: LandmarkSource | Sequence[LandmarkSource | None] | None, count: int
) -> Sequence[LandmarkSource | None]:
    if landmarks is None:
        return [None] * count
    sources = landmarks if isinstance(landmarks, Sequence) and not isinstance(landmarks, str) else [landmarks]
    if len(sources) != count:
        raise LikenessError(f"{count} photos but {len(sources)} sets of landmarks; give one for each photo")
    return sources


def _head_and_photos(source: Object | Sequence[Object] | None) -> tuple[Object | None, list[Object]]:
    if source is None or kind_of(source) == "head":
        if source is not None:
            check_editable(source)
        photos = photos_of(source)
    else:
        photos = list(dict.fromkeys([source] if isinstance(source, Object) else source))
    if not photos:
        raise LikenessError("There is no photo to fit; add one first")
    for photo in photos:
        check_editable(camera_of(photo))
    heads = {head_of(photo) for photo in photos} - {None}
    if len(heads) > 1:
        raise LikenessError("These photos belong to different heads; reconstruct one person at a time")
    head = heads.pop() if heads else None
    if head is not None:
        photos = list(dict.fromkeys([*photos_of(head), *photos]))
    return head, photos
