import argparse
from pathlib import Path

from ...engine.landmarks.recognition import TABLES, save_recognition_tables
from .learning import learn_tables, measure_sitters


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the tables that tell people apart")
    parser.add_argument("london", type=Path, help="NNN/front.jpg, smile.jpg and *_3quarter.jpg for each")
    parser.add_argument("-o", "--output", type=Path, default=TABLES)
    options = parser.parse_args()
    save_recognition_tables(learn_tables(*measure_sitters(options.london)), options.output)


if __name__ == "__main__":
    main()
