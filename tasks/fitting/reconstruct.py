"""Reconstructing a head from its photos."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from bpy.types import Object

from ...engine.appearance.colour import colour_model
from ...engine.errors import LikenessError
from ...engine.files.text import plain_text
from ...engine.fitting.views import View
from ...engine.pipeline import Solution, solve_head
from ...engine.progress import finish
from ...scene.appearance.shots import pixels_in_use
from ...scene.appearance.textures import read_uvs, write_texture
from ...scene.base.modes import object_mode
from ...scene.base.records import check_editable, head_of, kind_of, photos_of, record
from ...scene.fitting import leave_out, write_fit
from ...scene.hair.objects import write_hair
from ...scene.landmarks import read_view
from ...scene.models.eyes import store_eye_look
from ...scene.models.head import create_head, head_model
from ...scene.models.materials import write_colour
from ...scene.models.opening import ModelChoice, resolve_model
from ...scene.photos.images import image_from_photo
from ...scene.photos.stand import create_stand, image_problem, use_camera
from ...scene.pipeline import forget_made, mark_made
from ..landmarks.empties import show_evidence
from .solving import LandmarkSources, Photos, SolvedFiles, head_options, solve_files


def fit(
    photos: Photos,
    landmarks: LandmarkSources = None,
    *,
    method: str = "auto",
    eta: float | None = None,
    age: float | None = None,
    sex: str | None = None,
    focal: float | None = None,
    neutral: bool = False,
    face: int = 1,
    texture: bool = False,
    hair: bool = False,
    refine: bool | None = None,
    model: ModelChoice = None,
) -> Object:
    """Photo files of one person to a new head, with a stand for each photo.

    A video among them stands for its best frames from the front and from each side.
    `landmarks` has a file, a mapping or None for each photo; with None the `face`-th largest is detected.
    Detected faces are refined against the pixels unless `refine` is False or a method or η is given.
    `focal` is the lens as a 35 mm equivalent, in place of EXIF or an estimate.
    """
    options = head_options(
        method=method,
        eta=eta,
        age=age,
        sex=sex,
        focal=focal,
        neutral=neutral,
        face=face,
        texture=texture,
        hair=hair,
        refine=refine,
    )
    return add_head(finish(solve_files(photos, landmarks, options, model)))


def add_head(solved: SolvedFiles, spare: Object | None = None) -> Object:
    """Put a solved head into the scene, with its photos. A `spare` head of its model saves building one."""
    model, solution = resolve_model(solved.model), solved.solution
    head = spare or create_head(model, solution.fit.face)
    head.name = head.data.name = plain_text(solved.paths[0].stem)
    stands = []
    for path, view, faces in zip(solved.paths, solution.views, solution.faces, strict=True):
        assert view.photo
        stands.append(create_stand(view.photo, image_from_photo(view.photo, path), head))
        show_evidence(stands[-1], view, solution.options.face, faces)
    _write_solution(head, stands, solution, is_new=True)
    return head


def reconstruct(
    source: Object | Sequence[Object] | None = None,
    *,
    method: str = "auto",
    eta: float | None = None,
    age: float | None = None,
    sex: str | None = None,
    focal: float | None = None,
    neutral: bool = False,
    keep_edits: bool = False,
    model: ModelChoice = None,
) -> Object:
    """Fit a head to photos in the scene, and return it. If they have a head already, that one is updated.

    `source` is a head, a photo or a list of photos; None takes the photos that have no head yet.
    With `keep_edits`, sliders and an expression that were set since the last fit stay on top of the new one.
    `model` is for a new head; one that exists keeps its own.
    """
    head, photos = _head_and_photos(source)
    is_new = head is None
    options = head_options(
        method=method, eta=eta, age=age, sex=sex, focal=focal, neutral=neutral, refine=False, colour=is_new
    )
    with object_mode():
        opened = resolve_model(model) if is_new else head_model(head)
        views = _read_views(photos)
        shape_only = [number for number, photo in enumerate(views) if not pixels_in_use(photo)]
        solution = finish(solve_head(opened, list(views.values()), options, shape_only))
        head = head or create_head(opened, solution.fit.face, Path(photos[0].name).stem)
        _write_solution(head, list(views), solution, is_new, keep_edits)
    for photo in photos:
        if problem := image_problem(photo):
            leave_out(head, photo, problem)
    return head


def _read_views(photos: list[Object]) -> dict[Object, View]:
    """Of the photos that still have their image."""
    usable = [photo for photo in photos if not image_problem(photo)] or photos
    views = {photo: read_view(photo) for photo in usable}
    if not any(view.has_face for view in views.values()):
        raise LikenessError(f"{usable[0].name} has no visible landmarks; detect or place some first")
    return views


def _write_solution(
    head: Object, photos: list[Object], solution: Solution, is_new: bool, keep_edits: bool = False
) -> None:
    """The pipeline's one write into the scene."""
    model, fit = head_model(head), solution.fit
    added = fit.face.identity - solution.unrefined
    refinement = added if added.any() else None
    write_fit(head, photos, fit, solution.options.neutral, keep_edits=keep_edits, refinement=refinement)
    (forget_made if refinement is None else mark_made)(head, "shape")
    record(head, "head")["fit_warning"] = solution.warning or ""
    if solution.eyes:
        store_eye_look(head, solution.eyes)
    if is_new:
        use_camera(next(photo for photo, view in zip(photos, fit.views, strict=True) if view.camera))
        colour = solution.colour
        write_colour(head, model, np.zeros(colour_model(model).count) if colour is None else colour)
    if solution.texture:
        write_texture(head, solution.texture, *read_uvs(head, model))
    if solution.hair:
        write_hair(head, model, solution.hair)
        mark_made(head, "hair")
        mark_made(head, "texture")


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
        record(photo, "photo")
        check_editable(photo.parent or photo)
    heads = {head_of(photo) for photo in photos} - {None}
    if len(heads) > 1:
        raise LikenessError("These photos belong to different heads; reconstruct one person at a time")
    head = heads.pop() if heads else None
    if head is not None:
        photos = list(dict.fromkeys([*photos_of(head), *photos]))
    return head, photos
