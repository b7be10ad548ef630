"""`likeness batch`."""

import re
import sys
from argparse import ArgumentTypeError, Namespace
from pathlib import Path

from ..engine.choices import BATCH_FORMATS
from .base.options import (
    FIT_OPTIONS,
    HEAD_OPTIONS,
    Subparsers,
    add_fit_options,
    add_head_options,
    add_output,
    run_job,
    warn,
)


def add_parser(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("batch", help="a head for each photo and each subfolder of a folder")
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    add_output(parser, "the folder for the heads, the summary and the contact sheets")
    parser.add_argument("--format", choices=BATCH_FORMATS, default="glb")
    parser.add_argument(
        "--jobs", type=int, metavar="N", help="worker processes (default: the cores, up to 8)"
    )
    parser.add_argument(
        "--shard", type=_shard, default=(1, 1), metavar="I/N", help="only part I of N, from 1"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="work on this Dask cluster")
    add_fit_options(parser)
    add_head_options(parser)
    parser.set_defaults(run=run)


def _shard(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d+)/(\d+)", text)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise ArgumentTypeError(f"{text!r} is not I/N with I from 1 to N")
    return int(found[1]), int(found[2])


def run(options: Namespace) -> int:
    from ..tasks.batch import batch_job

    fitting = {name: getattr(options, name) for name in (*FIT_OPTIONS, *HEAD_OPTIONS)}
    work = options.model, options.jobs, options.shard, options.scheduler
    rows = run_job(batch_job(options.folder, options.output, options.format, fitting, *work))
    failed = [row for row in rows if row["status"] != "ok"]
    for row in failed:
        print(f"likeness: {row['name']} failed: {row['message']}", file=sys.stderr)
    for row in rows:
        if row["status"] == "ok" and row["message"]:
            warn(f"{row['name']}: {row['message']}")
    print(f"{len(rows) - len(failed)} of {len(rows)} heads are in {options.output}")
    return 1 if failed else 0
