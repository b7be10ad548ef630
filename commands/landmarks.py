"""`likeness detect`."""

from argparse import Namespace
from pathlib import Path

from .base.options import Subparsers, add_face, add_output, warn


def add_parser(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("detect", help="find a face and save its landmarks")
    parser.add_argument("photo", type=Path, metavar="PHOTO")
    add_output(parser, ".json, .csv or .pts")
    add_face(parser)
    parser.set_defaults(run=run)


def run(options: Namespace) -> None:
    from ..engine.fitting.gathering import no_face, several_faces
    from ..engine.landmarks.files import write_landmarks
    from ..engine.landmarks.naming import named_landmarks
    from ..engine.photos import read_photo
    from ..tasks.landmarks.evidence import find_face

    photo = read_photo(options.photo)
    detection, faces = find_face(photo, options.face)
    if detection is None:
        raise no_face(photo.name)
    write_landmarks(options.output, named_landmarks(detection), photo.size)
    if faces > 1:
        warn(several_faces(photo.name, options.face, faces))
