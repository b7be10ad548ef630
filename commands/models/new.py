"""`likeness new`."""

from argparse import Namespace

from ..base.options import (
    Subparsers,
    add_head_options,
    add_model,
    add_output,
    add_settings,
    run_job,
    write_output,
)


def add_parser(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("new", help="make the average face, or a random one")
    add_output(parser)
    parser.add_argument("--seed", type=int, metavar="N", help="draw a random face")
    add_settings(parser)
    add_model(parser)
    add_head_options(parser)
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    from ...scene.base.records import make_active
    from ...scene.exporting.blend import clear_scene
    from ...scene.models.opening import opening_model
    from ...scene.photos.viewport import look_at
    from ...tasks.editing.settings import set_sliders
    from ...tasks.exporting import check_output
    from ...tasks.models.heads import new_head

    check_output(options.output)
    clear_scene()
    head = new_head(options.seed, model=run_job(opening_model(options.model)))
    set_sliders(head, options.set)
    make_active(head)
    look_at(head)
    write_output(head, options)
