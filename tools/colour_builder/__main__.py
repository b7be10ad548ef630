import argparse
from dataclasses import replace
from pathlib import Path

from ...engine.appearance.colour import BUILT_IN, ColourModel, save_statistics
from ...engine.models.bundles import FIRST
from ...engine.models.files import built_in_model
from .measure import measure_people
from .pattern import measure_pattern
from .statistics import learn_statistics


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the built-in colour statistics")
    parser.add_argument(
        "london", type=Path, help="people.csv, and NNN/front.jpg and front.tem for each person"
    )
    parser.add_argument("-o", "--output", type=Path, default=BUILT_IN)
    options = parser.parse_args()
    model = built_in_model(FIRST)
    statistics = learn_statistics(*measure_people(model, options.london))
    pattern = measure_pattern(ColourModel(model, statistics), options.london)
    save_statistics(replace(statistics, pattern=pattern), options.output)


if __name__ == "__main__":
    main()
