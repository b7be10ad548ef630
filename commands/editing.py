"""`likeness edit`."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ..engine.errors import LikenessError
from .base.options import Subparsers, add_head_options, add_output, add_settings, warn, write_output

if TYPE_CHECKING:
    from bpy.types import Object


def add_parser(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("edit", help="set the sliders of a saved head, or export it")
    parser.add_argument("input", type=Path, metavar="IN.blend")
    add_output(parser)
    add_settings(parser)
    parser.add_argument("--head", metavar="NAME", help="which head, if the file has several")
    parser.add_argument(
        "--upgrade",
        nargs="?",
        const="built-in",
        metavar="MODEL",
        help="first move the head to the newest built-in model, or to this one",
    )
    add_head_options(parser)
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    from ..scene.exporting.blend import open_blend
    from ..tasks.editing.settings import set_sliders
    from ..tasks.exporting import check_output
    from ..tasks.models.upgrade import upgrade_head

    check_output(options.output)
    open_blend(options.input)
    head = _chosen(options)
    if options.upgrade:
        upgrade_head(head, options.upgrade)
    set_sliders(head, options.set)
    write_output(head, options)


def _chosen(options: Namespace) -> "Object":
    """The head or baked copy that is named, or else the one that the Export button would write."""
    from ..scene.base.records import BAKED, active_export, all_of, kind_of

    found = {obj.name: obj for obj in (*all_of("head"), *all_of(BAKED))}
    if not found:
        raise LikenessError(f"{options.input.name} holds no Likeness head; make one with fit or new")
    only = next(iter(found.values())) if len(found) == 1 else None
    chosen = found.get(options.head) if options.head else active_export() or only
    if chosen is None:
        raise LikenessError(f"Choose a head with --head; {options.input.name} has {', '.join(found)}")
    if kind_of(chosen) == BAKED and (options.set or options.upgrade or options.rig or options.visemes):
        raise LikenessError(f"{chosen.name} is a baked copy, without sliders; choose a head with --head")
    if not (options.head or chosen.visible_get()):
        warn(
            f"{chosen.name} is hidden in {options.input.name}; name it with --head if it is the one you mean"
        )
    return chosen
