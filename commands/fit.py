"""`likeness fit`."""

import json
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from contextlib import ExitStack
from pathlib import Path

from ..engine.errors import LikenessError
from ..tasks.choices import METHODS
from .common import Subparsers, add_model, add_output, add_settings, run_job, warn


def add_parser(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("fit", help="reconstruct a head from photos of one person")
    parser.add_argument("photos", type=Path, nargs="+", metavar="PHOTO")
    add_output(parser)
    parser.add_argument(
        "--landmarks", nargs="+", metavar="FILE", help="a .json, .csv, .pts or .tem for each photo, or 'auto'"
    )
    add_face(parser)
    add_fit_options(parser)
    parser.add_argument("--age", type=float, metavar="YEARS", help="the person's age, if known")
    parser.add_argument("--sex", choices=("female", "male"), help="the person's sex, if known")
    add_settings(parser)
    parser.add_argument("--report", type=Path, metavar="R.json", help="cameras, coefficients and errors")
    parser.add_argument("--preview", type=Path, metavar="P.png", help="photo, overlay and side view")
    parser.set_defaults(run=run)


def add_face(parser: ArgumentParser) -> None:
    parser.add_argument("--face", type=int, default=1, metavar="N", help="use the N-th largest face")


def add_fit_options(parser: ArgumentParser) -> None:
    parser.add_argument("--method", choices=METHODS, default="auto")
    parser.add_argument("--eta", type=float, help="landmark noise variance (default: cross-validated)")
    parser.add_argument("--neutral", action="store_true", help="drop the photo's expression")
    parser.add_argument("--texture", action="store_true", help="bake the photos into a texture")
    parser.add_argument(
        "--refine",
        action=BooleanOptionalAction,
        help="improve the fit against the pixels (default: for `fit` on detected faces)",
    )
    add_model(parser)


def run(options: Namespace) -> None:
    from ..engine.storage import check_writable, staged
    from ..scene.files import clear_scene
    from ..scene.models import opening_model
    from ..scene.records import make_active
    from ..scene.viewport import look_at
    from ..tasks.fits import (
        check_picture,
        crowd_warnings,
        fit,
        fit_warnings,
        get_report,
        polish_job,
        refine_choice,
        save_preview,
    )
    from ..tasks.heads import save_head, set_sliders
    from ..tasks.outputs import check_output

    check_output(options.output)
    for path in filter(None, (options.report, options.preview)):
        check_writable(path)
        if any(
            path.resolve() == Path(given).resolve() for given in [*options.photos, *(options.landmarks or ())]
        ):
            raise LikenessError(f"Writing {path.name} would overwrite an input; choose another name")
    if options.preview:
        check_picture(options.preview)
    clear_scene()
    head = fit(
        options.photos,
        options.landmarks and [None if file == "auto" else file for file in options.landmarks],
        age=options.age,
        sex=options.sex,
        face=options.face,
        model=run_job(opening_model(options.model)),
        method=options.method,
        eta=options.eta,
        neutral=options.neutral,
        refine=False,
    )
    marked = bool(options.landmarks) and "auto" not in options.landmarks
    refine = refine_choice(options.refine, options.method, options.eta, marked)
    run_job(polish_job(head, options.texture, refine, options.age, options.sex))
    report = get_report(head)
    for warning in crowd_warnings(head) + fit_warnings(head):
        warn(warning)
    if options.set:
        set_sliders(head, options.set)
    make_active(head)
    look_at(head)
    with ExitStack() as files:  # they appear together, or not at all
        if options.report:
            files.enter_context(staged(options.report)).write_text(json.dumps(report, indent=1) + "\n")
        if options.preview:
            save_preview(head, files.enter_context(staged(options.preview)))
        save_head(head, options.output)
