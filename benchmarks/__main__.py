import argparse
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

FOLDER = Path(__file__).parent


def find_benchmarks() -> list[str]:
    """The modules that have a `main`, such as `batch` or `fitting.accuracy`."""
    files = [path for path in FOLDER.rglob("*.py") if "\ndef main(" in path.read_text(encoding="utf-8")]
    names = (".".join(path.relative_to(FOLDER).with_suffix("").parts) for path in files)
    return sorted(name.removesuffix(".__init__") for name in names if name != "__main__")


def main() -> None:
    names = find_benchmarks()
    parser = argparse.ArgumentParser(description="Measure accuracy, speed and memory")
    parser.add_argument(
        "words", nargs="*", metavar="NAME", help=f"any part of {', '.join(names)}; all by default"
    )
    parser.add_argument("--rows", nargs="+", metavar="ROW", help="of `product` alone: those to measure")
    arguments = parser.parse_args()
    words = set(arguments.words)
    if unknown := words - {part for name in names for part in (name, *name.split("."))}:
        parser.error(f"there is no benchmark {min(unknown)}")
    chosen = [name for name in names if not words or words & {name, *name.split(".")}]
    if arguments.rows and chosen != ["product"]:
        parser.error("only the benchmark product has rows")
    if len(chosen) == 1:
        module = import_module(f"{__package__}.{chosen[0]}")
        with threadpool_limits(1):
            module.main(*arguments.rows or ())
        return
    for name in chosen:  # a process each, so that none inherits another's caches or memory
        print(f"\n# {name}", flush=True)
        subprocess.run([sys.executable, "-m", str(__package__), name], check=True)


if __name__ == "__main__":
    main()
