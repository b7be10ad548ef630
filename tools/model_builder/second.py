"""Builds built-in-2 from built-in-1: the same skin with finer forms, and new eyes, mouth and keys."""

import argparse
from dataclasses import replace
from pathlib import Path

from ...engine.errors import LikenessError
from ...engine.fitting.response import load_responses
from ...engine.models.bundles import FIRST, bundle
from ...engine.models.eyes import LASH_LENGTH, PUPIL_SIZE
from ...engine.models.files import built_in_model, save_model
from ...engine.models.morphable import Control, MorphableModel
from .assembly import first_vertices
from .eyeballs import pupil_offsets, with_eyeballs
from .flesh import with_reworked_keys
from .forms import with_ear_tops, with_forms
from .lashes import lash_length_offsets, with_lashes, with_lid_shadows, with_tear_ducts, with_wet_lines
from .lids import with_eye_keys, with_lids_on_globe
from .mouth import with_mouth

NAME = "built-in-2"
SHARED_VERTICES = 4510  # skin, sockets, the mouth's lining and the tongue


def build() -> MorphableModel:
    first = built_in_model(FIRST)
    model = with_forms(first_vertices(first, SHARED_VERTICES))
    model = with_eyeballs(with_lids_on_globe(model), first)
    model = with_eye_keys(with_reworked_keys(with_mouth(model, first)))
    model = with_lashes(with_lid_shadows(with_wet_lines(with_tear_ducts(model))))
    controls = {
        PUPIL_SIZE: Control(pupil_offsets(model), -1, 1),
        LASH_LENGTH: Control(lash_length_offsets(model), -1, 1),
    }
    return replace(with_ear_tops(model), controls=controls, smooth_parts=model.part_names)


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the model built-in-2")
    parser.add_argument("-o", "--output", type=Path, help="in place of the asset")
    output = parser.parse_args().output
    model, files = build(), bundle(NAME)
    save_model(model, output or files.shapes)
    try:
        load_responses(files.response, model)
    except LikenessError:
        print("The shapes have changed; rebuild their response with tools.response_builder")


if __name__ == "__main__":
    main()
