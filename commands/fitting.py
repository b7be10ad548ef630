"""`likeness fit`."""

import json
from argparse import Namespace
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..engine.choices import CLIP_SUFFIXES, SEXES
from ..engine.errors import LikenessError
from ..engine.progress import Job
from .base.aside import aside, can_fork
from .base.options import (
    FIT_OPTIONS,
    Subparsers,
    add_face,
    add_fit_options,
    add_head_options,
    add_output,
    add_settings,
    run_job,
    warn,
    write_output,
)

if TYPE_CHECKING:
    from ..tasks.fitting.solving import SolvedFiles


def add_parser(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("fit", help="reconstruct a head from photos of one person")
    parser.add_argument("photos", type=Path, nargs="+", metavar="PHOTO", help="or a clip of the head turning")
    add_output(parser)
    parser.add_argument(
        "--landmarks", nargs="+", metavar="FILE", help="a .json, .csv, .pts or .tem for each photo, or 'auto'"
    )
    add_face(parser)
    add_fit_options(parser)
    parser.add_argument("--age", type=float, metavar="YEARS", help="the person's age, if known")
    parser.add_argument("--sex", choices=SEXES, help="the person's sex, if known")
    parser.add_argument("--focal", type=float, metavar="MM", help="the lens as a 35 mm equivalent, if known")
    add_settings(parser)
    parser.add_argument("--report", type=Path, metavar="R.json", help="cameras, coefficients and errors")
    parser.add_argument("--preview", type=Path, metavar="P.png", help="photo, overlay and side view")
    parser.add_argument(
        "--uncertainty",
        action="store_true",
        help="say how well each part is known, and which photo would help",
    )
    add_head_options(parser)
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    needs_blender = any(path.suffix.lower() in CLIP_SUFFIXES for path in options.photos)  # to decode video
    if can_fork() and not needs_blender:
        with aside(partial(_solve, options)) as job:
            _make_head(options, job, meanwhile=True)
    else:
        _make_head(options, _solve(options), meanwhile=False)


def _solve(options: Namespace) -> "Job[SolvedFiles]":
    from ..tasks.fitting.solving import head_options, solve_files

    files = options.landmarks and [None if file == "auto" else file for file in options.landmarks]
    choices = {name: getattr(options, name) for name in (*FIT_OPTIONS, "age", "sex", "focal", "face")}
    return solve_files(options.photos, files, head_options(**choices), options.model)


def _make_head(options: Namespace, job: "Job[SolvedFiles]", meanwhile: bool) -> None:
    """With `meanwhile` the job is under way elsewhere, and all that can be done without its result is."""
    from ..engine.files.storage import staged
    from ..scene.base.records import make_active
    from ..scene.exporting.blend import clear_scene
    from ..scene.photos.viewport import look_at
    from ..tasks.editing.settings import set_sliders
    from ..tasks.fitting.reconstruct import add_head
    from ..tasks.fitting.reports import get_report, save_preview
    from ..tasks.fitting.uncertainty import get_uncertainty
    from ..tasks.models.preparing import prepare_spare_head

    _check_outputs(options)
    clear_scene()
    spare = None
    if meanwhile and not options.model:
        spare = prepare_spare_head(options.output, options.hair, options.rig)
    head = add_head(run_job(job), spare)
    report = get_report(head)
    for warning in report["warnings"]:
        warn(warning)
    if options.uncertainty:
        report["uncertainty"] = get_uncertainty(head)
        print(_uncertainty_line(report["uncertainty"]))
    set_sliders(head, options.set)
    make_active(head)
    look_at(head)
    with ExitStack() as files:  # they appear together, or not at all
        if options.report:
            files.enter_context(staged(options.report)).write_text(json.dumps(report, indent=1) + "\n")
        if options.preview:
            save_preview(head, files.enter_context(staged(options.preview)))
        write_output(head, options)


def _uncertainty_line(found: dict[str, Any]) -> str:
    regions = ", ".join(f"{region} {mm:.1f}" for region, mm in found["regions_mm"].items())
    advice = f" A {found['next_photo']} photo would help most." if found["next_photo"] else ""
    return f"Expected error in mm: {regions}.{advice}"


def _check_outputs(options: Namespace) -> None:
    from ..engine.files.storage import check_writable
    from ..tasks.exporting import check_output
    from ..tasks.fitting.reports import check_picture

    check_output(options.output)
    inputs = {Path(given).resolve() for given in [*options.photos, *(options.landmarks or ())]}
    for path in filter(None, (options.report, options.preview)):
        check_writable(path)
        if path.resolve() in inputs:
            raise LikenessError(f"Writing {path.name} would overwrite an input; choose another name")
    if options.preview:
        check_picture(options.preview)
