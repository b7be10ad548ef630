"""`likeness learn`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ..engine.choices import LEARNED_COMPONENTS, LEARNING_METHODS, UNITS
from ..engine.errors import LikenessError
from .base.options import Subparsers, add_output, run_job, warn


def add_parser(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("learn", help="learn a model from your own heads or scans")
    parser.add_argument("source", type=Path, metavar="FOLDER", help="or a .blend, or a file with shape keys")
    add_output(parser, "the model's .npz")
    parser.add_argument(
        "--method", choices=LEARNING_METHODS, default="auto", help="of bringing scans into correspondence"
    )
    parser.add_argument(
        "--rounds", type=int, metavar="N", help="of bootstrapping (default: 2 for flow, else 0)"
    )
    parser.add_argument("--components", type=int, default=LEARNED_COMPONENTS, metavar="N", help="at most")
    parser.add_argument(
        "--labels", type=Path, metavar="FILE.csv", help="for attribute sliders (default: labels.csv)"
    )
    many: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    parser.add_argument("--expressions", metavar="PATTERN", help="keys or files that are expressions", **many)
    parser.add_argument("--leave-out", metavar="NAME", help="heads not to learn from", **many)
    parser.add_argument(
        "--drop-flagged", action="store_true", help="also leave out those that the review flags"
    )
    parser.add_argument("--no-align", action="store_true", help="the heads stand in one place already")
    parser.add_argument("--unit", choices=UNITS, default="auto", help="of raw scans")
    parser.add_argument(
        "--model", metavar="PATH", help="the template for raw scans (default: the built-in model)"
    )
    parser.add_argument(
        "--wavelets", action="store_true", help="also train the wavelet model that fits and tracks scans"
    )
    page = parser.add_mutually_exclusive_group()
    page.add_argument("--report", type=Path, default=True, metavar="R.html", help="default: beside the model")
    page.add_argument("--no-report", action="store_false", dest="report")
    within = parser.add_mutually_exclusive_group()
    within.add_argument("--collection", metavar="NAME", help="in a .blend: learn from this collection")
    within.add_argument("--object", metavar="NAME", help="in a .blend: learn from this mesh's shape keys")
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    from ..tasks.learning import Options, learn_model_job

    given = {name: value for name, value in vars(options).items() if name in Options.__dataclass_fields__}
    chosen = Options(**given, align=not options.no_align)
    summary = run_job(learn_model_job(_source(options), options.output.absolute(), chosen))
    for name, reason in summary["skipped"].items():
        warn(f"skipped {name}: {reason}")
    for head in summary["heads"]:
        if head["faults"]:
            warn(f"{'check' if head['used'] else 'left out'} {head['name']}: {'; '.join(head['faults'])}")
    for note in summary["notes"]:
        warn(note)
    print(
        f"{options.output}: {summary['components']} components from "
        f"{sum(head['used'] for head in summary['heads'])} heads, noise {summary['noise_mm']:.2f} mm, "
        f"{summary['degrees_of_freedom']:.1f} effective degrees of freedom."
    )
    if summary["report"]:
        print(f"The report is {summary['report']}")


def _source(options: Namespace) -> Any:
    import bpy

    from ..scene.exporting.blend import open_blend
    from ..scene.learning.sets import head_objects

    path, name = options.source, options.collection or options.object
    if path.suffix.lower() != ".blend":
        if name:
            raise LikenessError("--collection and --object choose within a .blend; leave them out")
        return path.absolute()
    open_blend(path)
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    if not name:
        meshes = head_objects(bpy.context.scene.collection)
        return meshes[0] if len(meshes) == 1 else meshes
    if (found := (bpy.data.collections if options.collection else bpy.data.objects).get(name)) is None:
        raise LikenessError(
            f"{path.name} has no {'collection' if options.collection else 'object'} {name}; check the name"
        )
    return found
