"""The options and the progress bar that subcommands share."""

import argparse
import sys
from argparse import ArgumentParser, BooleanOptionalAction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...engine.choices import FIT_METHODS
from ...engine.exporting.options import RESOLUTIONS
from ...engine.progress import Job, T, finish

if TYPE_CHECKING:
    from bpy.types import Object

EXPORT_OPTIONS = ("resolution", "sliders", "rest", "vrchat")
HEAD_OPTIONS = ("rig", "visemes", *EXPORT_OPTIONS)  # those of `add_head_options`
FIT_OPTIONS = ("method", "eta", "neutral", "texture", "hair", "refine")  # those of `add_fit_options`
Subparsers = Any  # argparse keeps the type private


def add_output(parser: argparse.ArgumentParser, what: str = ".blend, .glb, .fbx or .obj") -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help=what)


def add_head_options(parser: ArgumentParser) -> None:
    """For every command that writes a head. `write_output` acts on them."""
    parser.add_argument("--rig", action="store_true", help="add an armature, with controls for eyes and face")
    parser.add_argument("--visemes", action="store_true", help="add the 15 Oculus speech shapes")
    parser.add_argument("--vrchat", action="store_true", help="add them under the names that VRChat detects")
    parser.add_argument(
        "--resolution",
        choices=RESOLUTIONS,
        default="medium",
        help="low is for games, high the smooth surface",
    )
    parser.add_argument("--sliders", action="store_true", help="export Age and its like as morph targets")
    parser.add_argument("--rest", action="store_true", help="make the file's default pose a neutral one")


def write_output(head: "Object", options: argparse.Namespace) -> None:
    """Finish the head as `add_head_options` asks, and save it to the output."""
    from ...tasks.exporting import save_head
    from ...tasks.rigging import rig_head

    rig_head(head, options.rig, options.visemes or options.vrchat)
    save_head(head, options.output.absolute(), **{name: getattr(options, name) for name in EXPORT_OPTIONS})


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        metavar="PATH",
        help="built-in, built-in-1, built-in-2, a Likeness model, ICT-FaceKit or a Basel .h5",
    )


def add_settings(parser: argparse.ArgumentParser, required: bool = False) -> None:
    parser.add_argument(
        "--set",
        type=_setting,
        nargs="+",
        action="extend",
        default=[],
        required=required,
        metavar="NAME=VALUE",
        help="a slider's value (pc1=2, jawOpen=0.5) or an amount with its unit (age=60y)",
    )


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals and value):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    return name.strip(), value


def warn(message: str) -> None:
    print(f"likeness: warning: {message}", file=sys.stderr)


def run_job(job: Job[T]) -> T:
    """With a progress bar, if someone is watching."""
    if not sys.stderr.isatty():
        return finish(job)
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # its thread would linger in Blender
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(total=1.0, bar_format=layout, leave=False, delay=0.5, miniters=0) as bar:
        try:
            while True:
                fraction, label = next(job)
                bar.set_description_str(label, refresh=False)
                bar.update(min(fraction, 1.0) - bar.n)
        except StopIteration as done:
            return done.value
        finally:
            job.close()


def add_face(parser: ArgumentParser) -> None:
    parser.add_argument("--face", type=int, default=1, metavar="N", help="use the N-th largest face")


class _Full(argparse.Action):
    """Stands for several flags. `--no-refine` still holds, before it or after."""

    def __call__(self, parser: ArgumentParser, options: argparse.Namespace, *_: object) -> None:
        options.texture = options.hair = options.rig = True
        options.refine = options.refine is not False


def add_fit_options(parser: ArgumentParser) -> None:
    parser.add_argument("--method", choices=FIT_METHODS, default="auto")
    parser.add_argument("--eta", type=float, help="landmark noise variance (default: cross-validated)")
    parser.add_argument("--neutral", action="store_true", help="drop the photo's expression")
    parser.add_argument("--texture", action="store_true", help="bake the photos into a texture")
    parser.add_argument("--hair", action="store_true", help="grow the hair, brows and beard of the photos")
    parser.add_argument(
        "--refine",
        action=BooleanOptionalAction,
        help="improve the fit against the pixels (default: for `fit` on detected faces)",
    )
    parser.add_argument("--full", action=_Full, nargs=0, help="all of --refine --texture --hair --rig")
    add_model(parser)
