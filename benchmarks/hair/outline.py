"""How well exported hair fills the outline of people, in a photo that it was made from and in another."""

import tempfile
import warnings
from pathlib import Path

import numpy as np

from ...engine.errors import LikenessWarning
from ..shared_data import DATA, london_ids
from .silhouettes import outline_overlap

_MADE_FROM, _HELD_OUT = ("front", "left_3quarter", "right_profile"), "right_3quarter"


def scores(person: str, folder: Path) -> tuple[float, float]:
    """Intersection over union in front, and in the three-quarter view that was held out."""
    from ... import api
    from ...scene.exporting.blend import clear_scene

    photos = [DATA / "london" / person / f"{name}.jpg" for name in (*_MADE_FROM, _HELD_OUT)]
    mesh = folder / f"{person}.obj"
    clear_scene()
    head = api.fit(photos[:3], hair=True)
    api.save_head(head, mesh)
    front = api.get_report(head)["views"][0]
    clear_scene()
    held_out = api.get_report(api.fit(photos))["views"][3]
    return outline_overlap(mesh, front, photos[0]), outline_overlap(mesh, held_out, photos[3])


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
