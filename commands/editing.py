"""`likeness edit`."""

from argparse import Namespace
from pathlib import Path

from ..engine.errors import LikenessError
from .base.options import Subparsers, add_output, add_settings


def add_parser(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("edit", help="set the sliders of a saved head, or export it")
    parser.add_argument("input", type=Path, metavar="IN.blend")
    add_output(parser)
    add_settings(parser)
    parser.add_argument("--head", metavar="NAME", help="which head, if the file has several")
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    from ..scene.base.records import active_head
    from ..scene.exporting.blend import open_blend
    from ..tasks.editing.settings import set_sliders
    from ..tasks.exporting import check_output, save_head
    from ..tasks.models.heads import find_heads

    check_output(options.output)
    open_blend(options.input)
    heads = {head.name: head for head in find_heads()}
    head = heads.get(options.head) if options.head else active_head()
    if not heads:
        raise LikenessError(f"{options.input.name} holds no Likeness head; make one with fit or new")
    if head is None:
        raise LikenessError(f"Choose a head with --head; {options.input.name} has {', '.join(heads)}")
    set_sliders(head, options.set)
    save_head(head, options.output.absolute())
