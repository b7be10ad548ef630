"""`python3 tools/dev.py pictures [GROUP...]`."""

import argparse
import sys
from importlib import import_module
from pathlib import Path

from ..downloads import ROOT

# Each is a module with `draw(folder)`.
GROUPS = ("sheets", "renders", "film", "report", "screenshots", "reference")


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/dev.py pictures", description="Draw the manual's pictures")
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"of {', '.join(GROUPS)}; by default all")
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "docs" / "images", metavar="FOLDER")
    options = parser.parse_args()
    if unknown := set(options.groups) - set(GROUPS):
        parser.error(f"there is no group {', '.join(sorted(unknown))}")
    options.output.mkdir(parents=True, exist_ok=True)
    sys.path.append(str(ROOT / "tests"))  # its `support` drives the application and the browser
    for group in options.groups or GROUPS:
        import_module(f"{__package__}.{group}").draw(options.output.absolute())


if __name__ == "__main__":
    main()
