"""`likeness convert`."""

from argparse import Namespace
from pathlib import Path

from ..base.options import Subparsers, add_output, run_job


def add_parser(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("convert", help="turn ICT-FaceKit or a Basel .h5 into a Likeness model")
    parser.add_argument("source", type=Path, metavar="MODEL")
    add_output(parser, "the .npz to write")
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    from ...tasks.models.files import convert_model_job

    run_job(convert_model_job(options.source, options.output))
