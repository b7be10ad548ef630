"""Reconstructing a head from its photos."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from bpy.types import Object

from ...engine.appearance.colour import colour_model
from ...engine.appearance.estimate import quick_colour
from ...engine.errors import LikenessError
from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.views import PhotoFit
from ...engine.models.morphable import MorphableModel
from ...engine.progress import finish
from ...scene.appearance.shots import read_shots
from ...scene.appearance.textures import read_uvs, write_texture
from ...scene.base.modes import object_mode
from ...scene.base.records import check_editable, head_of, kind_of, photos_of
from ...scene.fitting import write_fit
from ...scene.landmarks import read_view
from ...scene.models.head import create_head, head_model
from ...scene.models.materials import write_colour
from ...scene.models.opening import ModelChoice, resolve_model
from ...scene.photos.images import image_from_photo
from ...scene.photos.stand import camera_of, create_stand, use_camera
from ..landmarks.empties import show_evidence
from ..landmarks.evidence import fit_options
from .reports import last_fit
from .solving import LandmarkSources, Photos, Solution, solve_files


def fit(
    photos: Photos,
    landmarks: LandmarkSources = None,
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
    """Photo files of one person to a new head, with a stand for each photo.

    `landmarks` has a file, a mapping or None for each photo; with None the `face`-th largest is detected.
    Detected faces are refined against the pixels unless `refine` is False or a method or η is given.
    """
    opened = resolve_model(model)
    job = solve_files(
        photos,
        landmarks,
        method=method,
        eta=eta,
        age=age,
        sex=sex,
        face=face,
        texture=texture,
        refine=refine,
        model=opened,
    )
    return head_from_solution(opened, finish(job), neutral)


def head_from_solution(
    model: MorphableModel, solution: Solution, neutral: bool, spare: Object | None = None
) -> Object:
    """A `spare` head of the model saves building a new one."""
    head = spare or create_head(model, solution.fit.face)
    head.name = head.data.name = Path(solution.views[0].name).stem
    stands = []
    for path, view, faces in zip(solution.paths, solution.views, solution.faces, strict=True):
        assert view.photo
        stands.append(create_stand(view.photo, image_from_photo(view.photo, path), head))
        show_evidence(stands[-1], view, solution.face, faces)
    _write_first_fit(head, stands, solution.fit, neutral)
    colour = solution.colour
    write_colour(head, model, np.zeros(colour_model(model).count) if colour is None else colour)
    if solution.texture:
        write_texture(head, solution.texture, *read_uvs(head, model))
    return head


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
        if not any(view.has_face for view in views):
            raise LikenessError(f"{photos[0].name} has no visible landmarks; detect or place some first")
        result = fit_photos(opened, views, options)
        if head is None:
            head = create_head(opened, result.face, Path(photos[0].name).stem)
            _write_first_fit(head, photos, result, neutral)
            with suppress(LikenessError):  # a burnt-out photo still gives a shape
                shots = list(read_shots(head, opened).values())
                write_colour(head, opened, quick_colour(colour_model(opened), shots))
        else:
            write_fit(head, photos, result, neutral)
    return head


def refit(head: Object, neutral: bool = False, **arguments: Any) -> None:
    """A quick step from the head's last fit, for a landmark that is being dragged."""
    (photos, last), options = last_fit(head), fit_options(**arguments)
    views = [read_view(photo) for photo in photos]
    options = replace(options, eta=last.eta if options.eta is None else options.eta)
    write_fit(head, photos, fit_photos(head_model(head), views, options, last), neutral, quick=True)


def _write_first_fit(head: Object, photos: list[Object], result: PhotoFit, neutral: bool) -> None:
    write_fit(head, photos, result, neutral)
    use_camera(next(photo for photo, view in zip(photos, result.views, strict=True) if view.camera))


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
