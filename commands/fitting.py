"""`likeness fit`."""

import json
import sys
from argparse import Namespace
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..engine.choices import CLIP_SUFFIXES, SEXES
from ..engine.cores import all_cores
from ..engine.errors import LikenessError
from ..engine.memory import return_freed_memory
from ..engine.progress import Job
from ..scene.base.worker import Deliver, Work, Worker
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
    from bpy.types import Object

    from ..engine.pipeline import HeadOptions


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
    needs_blender = any(path.suffix.lower() in CLIP_SUFFIXES for path in options.photos)  # for the rate
    is_cold = not {"bpy", "numpy"} & sys.modules.keys()
    if is_cold and all_cores() > 1 and not needs_blender:
        with Worker(partial(_solve_in_worker, options)) as worker:
            _make_head(options, worker.follow, meanwhile=True)
    else:
        _make_head(options, partial(_solve, options), meanwhile=False)


def _head_options(options: Namespace) -> "HeadOptions":
    from ..tasks.fitting.solving import head_options

    return head_options(
        **{name: getattr(options, name) for name in (*FIT_OPTIONS, "age", "sex", "focal", "face")}
    )


def _solve_in_worker(options: Namespace, deliver: Deliver) -> Job[None]:
    """Once the shape is made, the networks' buffers are given up: two processes share the memory."""
    from ..engine.landmarks.networks import forget_networks
    from ..engine.landmarks.reader import load_reader

    def deliver_and_forget(part: object) -> None:
        load_reader.cache_clear()
        forget_networks()
        deliver(part)

    return _solve(options, deliver_and_forget)


def _solve(options: Namespace, deliver: Deliver) -> Job[None]:
    from ..tasks.fitting.solving import solve_files

    files = options.landmarks and [None if file == "auto" else file for file in options.landmarks]
    yield from solve_files(options.photos, files, _head_options(options), options.model, deliver)


def _build(options: Namespace, work: Work[None], meanwhile: bool) -> "Object":
    """Write each part as it comes. With `meanwhile` a worker makes them, and the waits are put to use."""
    from ..engine.pipeline import Solution
    from ..scene.models.opening import resolve_model
    from ..scene.pipeline.writing import WRITERS
    from ..tasks.exporting.progress import prepare_hair
    from ..tasks.fitting.reconstruct import add_head
    from ..tasks.fitting.solving import collecting
    from ..tasks.models.preparing import prepare_spare_head
    from ..tasks.rigging import rig_head

    head = None
    if meanwhile and not options.model:
        head = prepare_spare_head(options.output, options.hair, options.rig)

    def write(part: str, solution: Solution) -> None:
        nonlocal head
        if part == "shape":
            head = add_head(resolve_model(options.model), solution, head)
        else:
            WRITERS[part](head, solution)
        if meanwhile and not options.set:  # which would change what these are made from
            if part == "shape":
                rig_head(head, options.rig)
            elif part == "hair":
                prepare_hair(head, options.output)
        return_freed_memory()

    run_job(work(collecting(Solution(_head_options(options)), write)))
    return head


def _make_head(options: Namespace, work: Work[None], meanwhile: bool) -> None:
    from ..engine.files.storage import staged
    from ..scene.base.records import make_active
    from ..scene.exporting.blend import clear_scene
    from ..scene.photos.viewport import look_at
    from ..tasks.editing.settings import set_sliders
    from ..tasks.fitting.reports import get_report, save_preview
    from ..tasks.fitting.uncertainty import get_uncertainty

    _check_outputs(options)
    clear_scene()
    head = _build(options, work, meanwhile)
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
