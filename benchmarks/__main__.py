import argparse
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

FOLDER = Path(__file__).parent


def main() -> None:
    sources = {path.stem: path for path in FOLDER.glob("[a-z]*.py")}
    sources |= {path.parent.name: path for path in FOLDER.glob("*/__init__.py")}
    names = sorted(
        name for name, path in sources.items() if "\ndef main(" in path.read_text(encoding="utf-8")
    )
    parser = argparse.ArgumentParser(description="Measure accuracy, speed and memory")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(names)}; all by default")
    chosen = parser.parse_args().names or names
    if unknown := set(chosen) - set(names):
        parser.error(f"there is no benchmark {min(unknown)}")
    if len(chosen) == 1:
        module = import_module(f"{__package__}.{chosen[0]}")
        with threadpool_limits(1):
            module.main()
        return
    for name in chosen:  # a process each, so that none inherits another's caches or memory
        print(f"\n# {name}", flush=True)
        subprocess.run([sys.executable, "-m", str(__package__), name], check=True)


if __name__ == "__main__":
    main()
