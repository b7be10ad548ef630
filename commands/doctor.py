"""`likeness doctor`."""

from argparse import Namespace

from .base.options import Subparsers


def add_parser(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("doctor", help="check this installation, for a bug report")
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    from ..tasks.doctor import examine

    broken = False
    for finding in examine():
        print(finding, flush=True)  # if native code crashes, the last line tells where
        broken |= finding.broken
    return int(broken)
