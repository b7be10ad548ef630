"""`likeness scan`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..engine.choices import UNITS
from ..engine.errors import LikenessError
from .base.options import Subparsers, add_head_options, add_model, add_output, run_job, write_output


def add_parser(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("scan", help="make a head from a 3D scan")
    parser.add_argument("scan", type=Path, metavar="SCAN", help=".ply, .obj, .stl, .glb, .gltf, .fbx or .xyz")
    add_output(parser)
    add_frame_options(parser)
    parser.add_argument(
        "--landmarks",
        type=Path,
        metavar="FILE.csv",
        help="name, x, y, z of four or more, if no face is found",
    )
    parser.add_argument("--neutral", action="store_true", help="drop the scan's expression")
    parser.add_argument(
        "--texture-size", type=int, default=1024, metavar="N", help="for the scan's colour; 0 bakes none"
    )
    add_model(parser)
    add_head_options(parser)
    parser.set_defaults(run=run)


def add_frame_options(parser: ArgumentParser) -> None:
    parser.add_argument("--keep-frame", action="store_true", help="leave the head on the scan, in its units")
    parser.add_argument(
        "--unit",
        choices=UNITS,
        default="auto",
        help="the scan's; by default judged by the size of the face",
    )


def file_axes(output: Path) -> bool | None:
    """The `y_up` for this output. Exports are Y up, so that gives the scan's own coordinates back."""
    return None if output.suffix.lower() == ".blend" else True


def run(options: Namespace) -> None:
    from ..engine.scans.files import read_scan_landmarks
    from ..scene.base.records import make_active
    from ..scene.exporting.blend import clear_scene
    from ..scene.photos.viewport import look_at
    from ..scene.scans.captures import scan_lines
    from ..tasks.exporting import check_output
    from ..tasks.scans import fit_scan_job

    check_output(options.output)
    if options.output.resolve() == options.scan.resolve():
        raise LikenessError(f"{options.output.name} is the scan itself; give the head another name")
    landmarks = read_scan_landmarks(options.landmarks) if options.landmarks else None
    clear_scene()
    head = run_job(
        fit_scan_job(
            options.scan.absolute(),
            landmarks,
            options.keep_frame,
            options.unit,
            options.neutral,
            options.texture_size,
            options.model,
            file_axes(options.output),
        )
    )
    make_active(head)
    look_at(head)
    write_output(head, options)
    print(". ".join(scan_lines(head)) + ".")
