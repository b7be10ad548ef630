"""Adapts the detector's response, and the prior, of built-in-2 to the London set. Nothing in it is random."""

import argparse
from pathlib import Path

from ...engine.models.bundles import bundle
from ...engine.models.files import built_in_model
from ...engine.threads import one_thread
from .adaptation import learn_from
from .inherit import inherit_response
from .london import read_sitters
from .sitters import sittings_of

NAME = "built-in-2"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("london", type=Path, help="the folder of the London set")
    model, sitters = built_in_model(NAME), read_sitters(parser.parse_args().london)
    with one_thread():
        sittings = [sitting for sitting in sittings_of(model, sitters) if sitting]
        inherit_response(NAME, *learn_from(model, sittings))
    print(f"Learned {bundle(NAME).response.name} from {len(sittings)} of {len(sitters)} people")


if __name__ == "__main__":
    main()
