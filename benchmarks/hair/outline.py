"""How well exported hair fills the outline of people, in a photo that it was made from and in another."""

import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

from ...engine.errors import LikenessWarning
from ..shared_data import DATA, SHARED, london_ids

_MADE_FROM, _HELD_OUT = ("front", "left_3quarter", "right_profile"), "right_3quarter"


def _score(head: Path, report: Path, photo: Path) -> float:
    command: list[str | Path] = [sys.executable, SHARED / "tools" / "score-outline", head, report, photo]
    return float(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()[1])


def scores(person: str, folder: Path) -> tuple[float, float]:
    """Intersection over union in front, and in the three-quarter view that was held out."""
    from ... import api
    from ...scene.exporting.blend import clear_scene

    photos = [DATA / "london" / person / f"{name}.jpg" for name in (*_MADE_FROM, _HELD_OUT)]
    mesh, own, other = (folder / f"{person}{suffix}" for suffix in (".obj", ".json", "-all.json"))
    clear_scene()
    head = api.fit(photos[:3], hair=True)
    api.save_head(head, mesh)
    own.write_text(json.dumps(api.get_report(head)))
    clear_scene()
    other.write_text(json.dumps(api.get_report(api.fit(photos))))
    return _score(mesh, own, photos[0]), _score(mesh, other, photos[3])


def main() -> None:
    warnings.simplefilter("ignore", LikenessWarning)
    print("| Person | Front | Other three-quarter |\n|---|---|---|")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for person in london_ids(with_all_views=True)[1::6]:
            rows.append(scores(person, Path(folder)))
            print("| {} | {:.3f} | {:.3f} |".format(person, *rows[-1]), flush=True)
    print("| Mean | {:.3f} | {:.3f} |".format(*np.mean(rows, 0)))


if __name__ == "__main__":
    main()
