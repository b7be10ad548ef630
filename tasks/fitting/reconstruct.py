"""Reconstructing a head from its photos."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from bpy.types import Object

from ...engine.errors import LikenessError
from ...engine.files.text import plain_text
from ...engine.models.morphable import MorphableModel
from ...engine.pipeline import HeadOptions, Solution
from ...engine.progress import Job, finish, stage
from ...scene.base.modes import object_mode
from ...scene.base.records import check_editable, head_of, kind_of, photos_of, record
from ...scene.fitting import leave_out
from ...scene.models.head import create_head, head_model
from ...scene.models.opening import ModelChoice, opening_model, resolve_model
from ...scene.photos.images import image_from_photo
from ...scene.photos.stand import create_stand, image_problem
from ...scene.pipeline.reading import read_fitted, read_photos
from ...scene.pipeline.writing import WRITERS, write_shape
from ..landmarks.empties import show_evidence
from .solving import LandmarkSources, Photos, head_options, solve, solve_files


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
    solution = finish(solve_files(photos, landmarks, options, model))
    return add_head(resolve_model(model), solution)


def add_head(model: MorphableModel, solution: Solution, spare: Object | None = None) -> Object:
    """Put a head that was solved from files into the scene, with its photos and the parts that it has so far.

    A `spare` head of the model saves building one.
    """
    head = spare or create_head(model, solution.fit.face)
    head.name = head.data.name = plain_text(solution.sources[0].file.stem)
    stands = []
    for source, view, faces in zip(solution.sources, solution.views, solution.faces, strict=True):
        assert view.photo
        stands.append(create_stand(view.photo, image_from_photo(view.photo, source.file), head))
        show_evidence(stands[-1], view, solution.options.face, faces)
    write_shape(head, stands, solution, is_new=True)
    for part, write in WRITERS.items():
        if getattr(solution, part) is not None:
            write(head, solution)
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
    options = head_options(
        method=method, eta=eta, age=age, sex=sex, focal=focal, neutral=neutral, refine=False
    )
    with object_mode():
        return finish(reconstruct_job(source, options, keep_edits, model))


def reconstruct_job(
    source: Object | Sequence[Object] | None,
    options: HeadOptions,
    keep_edits: bool = False,
    model: ModelChoice = None,
    on_shape: Callable[[Object], None] = lambda _: None,
) -> Job[Object]:
    """Run the steps from the fit on. Each part is written when it is done, and `on_shape` gets the first."""
    earlier, photos = _head_and_photos(source)
    opened = head_model(earlier) if earlier else (yield from stage(opening_model(model), 0, 0.02))
    usable, start = read_photos(earlier, photos, replace(options, colour=earlier is None))
    head = earlier

    def write(part: str, solution: Solution) -> None:
        nonlocal head
        if part != "shape":
            return WRITERS[part](head, solution)
        head = earlier or create_head(opened, solution.fit.face, Path(photos[0].name).stem)
        write_shape(head, usable, solution, earlier is None, keep_edits)
        for photo in photos:
            if problem := image_problem(photo):
                leave_out(head, photo, problem)
        return on_shape(head)

    yield from stage(solve(opened, start, write), 0.02, 1.0)
    return head


def later_steps_job(head: Object, refine: bool = False, **choices: object) -> Job[None]:
    """Run steps that follow the fit on a head that has one. `choices` are fields of `HeadOptions`."""
    check_editable(head)
    neutral = bool(record(head, "head").get("fit", {}).get("neutral"))
    photos, start = read_fitted(head, head_options(fit=False, refine=refine, neutral=neutral, **choices))

    def write(part: str, solution: Solution) -> None:
        if part == "shape":
            write_shape(head, photos, solution, keep_edits=True)
        else:
            WRITERS[part](head, solution)

    yield from solve(head_model(head), start, write)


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
