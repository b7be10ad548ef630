import numpy as np
import pytest

from likeness import api
from likeness.engine.fitting.gathering import view_warning
from likeness.scene.fitting import fitted_view
from likeness.tools.downloads import sample_photo


def test_a_mask_keeps_the_smile_out_of_the_fit_until_it_is_cleared(addon):
    photo = api.add_photo(sample_photo())
    head = api.reconstruct(photo)
    smile = head.data.shape_keys.key_blocks["mouthSmileLeft"]
    whole = smile.value
    assert whole > 0.3
    marks = api.get_landmarks(photo)
    api.add_mask(photo, tuple(np.add(marks["lip_upper"], marks["lip_lower"]) / 2), (32, 18))
    api.reconstruct(head)
    assert smile.value < 1e-6
    assert api.get_report(head)["views"][0]["unseen"]["mouth"] == "masked"
    assert "masked" in view_warning(fitted_view(photo))
    api.clear_masks(photo)
    api.reconstruct(head)
    assert smile.value == pytest.approx(whole, abs=1e-4)
    assert view_warning(fitted_view(photo)) is None
