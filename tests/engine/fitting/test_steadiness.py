"""Other photos of a person give the same head."""

import numpy as np
import pytest
from support.shared_data import needs_shared

from likeness.benchmarks.fitting.london import photo_path
from likeness.benchmarks.fitting.steadiness import head_distances, resting_head
from likeness.engine.photos import Photo, read_photo

PEOPLE = ("008", "032", "036")


@needs_shared
@pytest.mark.slow
def test_a_grey_a_smiling_and_a_turned_photo_give_the_calm_persons_head(model):
    photos = {
        view: [read_photo(photo_path(one, view)) for one in PEOPLE]
        for view in ("front", "smile", "left_3quarter")
    }
    photos["grey"] = [Photo("grey", photo.image.convert("L").convert("RGB")) for photo in photos["front"]]
    heads = {view: list(map(resting_head, group)) for view, group in photos.items()}
    skin = model.part_mask("skin")
    face = skin & (np.linalg.norm(model.mean - model.mean_landmarks("nose_tip"), axis=1) < 95)
    for view, most_mm in (("grey", 0.8), ("smile", 1.0), ("left_3quarter", 1.4)):
        assert head_distances(heads[view], heads["front"], face).diagonal().mean() < most_mm, view
        assert head_distances(heads[view], heads["front"], skin).argmin(1).tolist() == [0, 1, 2], view
