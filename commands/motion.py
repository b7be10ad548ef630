"""`likeness track`."""

from argparse import Namespace
from pathlib import Path

from ..engine.errors import LikenessError
from .base.options import Subparsers, add_head_options, add_model, add_output, run_job, write_output
from .scans import add_frame_options, file_axes


def add_parser(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "track", help="animate a head from a video, a Live Link Face take or scans"
    )
    parser.add_argument(
        "source", type=Path, metavar="VIDEO|FOLDER", help="or a take.csv; a folder holds pictures or scans"
    )
    add_output(parser, ".blend, .glb or .fbx; an .obj holds the first frame")
    parser.add_argument(
        "--head", type=Path, metavar="IN.blend", help="animate this head, not a new one of the person filmed"
    )
    parser.add_argument(
        "--fps", type=float, metavar="N", help="by default the video's or the take's own, or else 24"
    )
    parser.add_argument("--smoothing", type=float, default=1.0, metavar="X", help="0 is none; 1 by default")
    parser.add_argument(
        "--wavelets", action="store_true", help="for scans: add keys for what the expression keys miss"
    )
    add_frame_options(parser)
    add_model(parser)
    add_head_options(parser)
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    from ..scene.base.records import make_active
    from ..scene.exporting.blend import clear_scene, open_blend
    from ..scene.photos.viewport import look_at, look_at_clip
    from ..tasks.exporting import check_output
    from ..tasks.models.heads import current_head
    from ..tasks.motion import holds_scans, is_take, track_scans_job, track_video_job

    check_output(options.output)
    source, scans = options.source.absolute(), holds_scans(options.source)
    if scans and options.head:
        raise LikenessError("Scans are tracked with a head of their own; leave --head out")
    if not scans and (options.keep_frame or options.wavelets or options.unit != "auto"):
        raise LikenessError("--keep-frame, --unit and --wavelets are for folders of scans; leave them out")
    if options.head:
        open_blend(options.head)
    else:
        clear_scene()
    if scans:
        axes = file_axes(options.output)
        job = track_scans_job(
            source,
            options.fps,
            options.smoothing,
            options.keep_frame,
            options.unit,
            options.model,
            axes,
            options.wavelets,
            options.rig,
        )
    else:
        onto = current_head() if options.head else None
        job = track_video_job(source, onto, options.fps, options.smoothing, options.model, options.rig)
    head = run_job(job)
    make_active(head)
    (look_at if scans or is_take(source) else look_at_clip)(head)
    write_output(head, options)
