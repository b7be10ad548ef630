import argparse
from pathlib import Path

from ...engine.appearance.colour import BUILT_IN, save_statistics
from ...engine.model.files import built_in_model
from .measure import measure_people
from .statistics import learn_statistics


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the built-in colour statistics")
    parser.add_argument(
        "london", type=Path, help="people.csv, and NNN/front.jpg and front.tem for each person"
    )
    parser.add_argument("-o", "--output", type=Path, default=BUILT_IN)
    options = parser.parse_args()
    save_statistics(learn_statistics(*measure_people(built_in_model(), options.london)), options.output)


if __name__ == "__main__":
    main()
