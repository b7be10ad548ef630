"""Whether other photos of a person give the same head, and the read-outs of people whom nothing learned from.

Every second London sitter is measured; the response and the prior learned from all of them.
"""

from pathlib import Path

import numpy as np

from ...engine.files.tables import read_table
from ...engine.fitting.gathering import gather_view
from ...engine.fitting.photo_fit import fit_photos
from ...engine.geometry.transforms import fit_similarity
from ...engine.models.attributes import attribute_values
from ...engine.models.files import built_in_model
from ...engine.photos import Photo, read_photo
from ..shared_data import DATA, london_ids
from .london import at_rest, default_face, photo_path

_FACE_MM = 95.0  # from the nose tip
_COPIES = 8  # people whose photo is also fitted in grey and in sepia
_SEPIA = [round(255 * (level / 255) ** power) for power in (0.8, 1.0, 1.35) for level in range(256)]
_ORDINARY = {"portraits/blue": "portraits/people.csv", "everyday": "everyday/people.csv"}


def resting_head(photo: Photo) -> np.ndarray:
    model = built_in_model()
    return model.vertices(at_rest(default_face(model, [gather_view(photo)[0]])))


def head_distances(heads: list[np.ndarray], gallery: list[np.ndarray], where: np.ndarray) -> np.ndarray:
    """Return (heads, gallery): the mean mm between the chosen vertices, each set aligned to the average."""
    mean = built_in_model().mean[where]
    ours, theirs = (
        np.array([fit_similarity(head[where], mean).apply(head[where]) for head in group])
        for group in (heads, gallery)
    )
    return np.array([np.linalg.norm(head - theirs, axis=2).mean(1) for head in ours])


def other_photos(people: list[str]) -> None:
    model = built_in_model()
    skin = model.part_mask("skin")
    face = skin & (np.linalg.norm(model.mean - model.mean_landmarks("nose_tip"), axis=1) < _FACE_MM)
    fronts = [resting_head(read_photo(photo_path(person))) for person in people]
    greys = [read_photo(photo_path(person)).image.convert("L").convert("RGB") for person in people[:_COPIES]]
    print("| Photo | Face, mm from the frontal one's | Whole head nearest to its own |\n|---|---|---|")
    for title, photos in (
        ("Three-quarter", (read_photo(photo_path(person, "left_3quarter")) for person in people)),
        ("Smiling", (read_photo(photo_path(person, "smile")) for person in people)),
        ("Greyscale copy", (Photo("grey", grey) for grey in greys)),
        ("Sepia copy", (Photo("sepia", grey.point(_SEPIA)) for grey in greys)),
    ):
        heads = list(map(resting_head, photos))
        own = head_distances(heads, fronts, skin).argmin(1) == np.arange(len(heads))
        print(
            f"| {title} | {head_distances(heads, fronts, face).diagonal().mean():.2f} | {own.mean():.0%} |",
            flush=True,
        )


def read_outs(folder: Path, table: Path) -> None:
    model, years, sexes = built_in_model(), [], []
    for _, row in read_table(table, ("id", "sex", "age")):
        if int(row["id"]) % 4 == 0 and (path := folder / f"{row['id']}.jpg").is_file():
            read = attribute_values(
                model, fit_photos(model, [gather_view(read_photo(path))[0]]).face.identity
            )
            years.append(abs(read["age"] - float(row["age"])))
            sexes.append((read["masculine"] > 0) == row["sex"].lower().startswith("m"))
    print(f"{folder.name} ({len(years)}): age {np.mean(years):.1f} years off, sex {np.mean(sexes):.0%} right")


def main() -> None:
    other_photos(london_ids()[1::2])
    for folder, table in _ORDINARY.items():
        read_outs(DATA / folder, DATA / table)
