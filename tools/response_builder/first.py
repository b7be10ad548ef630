"""How built-in-1's response, the detector's tables and the realism gap were made. All are released."""

import argparse
from pathlib import Path

import numpy as np

from ...engine.fitting.response import attach_responses, save_responses
from ...engine.landmarks.tables import DetectorTables, save_tables
from ...engine.learning.realism import RealismGap, realism_gaps, save_gaps, sector_gaps
from ...engine.learning.responses import Regression, regress_sectors, responses_from
from ...engine.learning.sightings import DetectorSample, collect_sightings
from ...engine.models.bundles import FIRST, bundle
from ...engine.models.files import built_in_model
from ...engine.models.morphable import MorphableModel
from ...engine.progress import finish
from .gap import gaps_from, measure_sitter
from .london import DetectedSitter, read_sitters
from .tables import NAMES, find_twins, learn_cue_axes, learn_naming

RENDERS = 8000
_RENDERS_FOR_TABLES = 2500


def build_tables(
    model: MorphableModel, sightings: list[DetectorSample], sitters: list[DetectedSitter]
) -> None:
    """Every third sitter is kept out of the naming, for the benchmark to check it on."""
    twins, some = find_twins(sitters), sightings[:_RENDERS_FOR_TABLES]
    naming = learn_naming(model, some, [sitter for number, sitter in enumerate(sitters) if number % 3], twins)
    save_tables(DetectorTables(twins, NAMES, naming, learn_cue_axes(some)))


def build_gaps(model: MorphableModel, regressions: list[Regression], sitters: list[DetectedSitter]) -> None:
    """The sitters' faces rest on the response, so the two are found in turn."""
    size = len(regressions[0].average)
    front = left = RealismGap(np.zeros(size), np.zeros((0, size)), np.zeros((0, size)))
    for _ in range(2):
        attach_responses(model, responses_from(model, regressions, sector_gaps(front, left)))
        front, left = gaps_from([measure_sitter(model, regressions, sitter) for sitter in sitters])
    save_gaps(front, left)


def main() -> None:
    parser = argparse.ArgumentParser(description="Learn the detector's response to the first built-in model")
    parser.add_argument("--london", type=Path, help="also measure the tables and the realism gap on this set")
    options = parser.parse_args()
    model = built_in_model(FIRST)
    sightings = finish(collect_sightings(model, RENDERS))
    sitters = read_sitters(options.london) if options.london else []
    if sitters:
        build_tables(model, sightings, sitters)
    regressions = regress_sectors(model, sightings)
    if sitters:
        build_gaps(model, regressions, sitters)
    save_responses(responses_from(model, regressions, realism_gaps()), bundle(FIRST).response, model)


if __name__ == "__main__":
    main()
