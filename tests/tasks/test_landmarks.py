import numpy as np
import pytest
from support.shared_data import DATA, needs_shared

from likeness import api
from likeness.engine.fitting.gathering import view_warning
from likeness.scene.fitting import fitted_view, is_out_of_date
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


@needs_shared
def test_a_profiles_dots_lie_on_the_profile_and_one_can_be_corrected(scene):
    wanted = {"lip_upper": (1026, 778), "lip_lower": (1010, 820), "chin_front": (998, 890)}  # model-labelled
    api.add_photo(DATA / "london" / "014" / "front.jpg")
    side = api.add_photo(DATA / "london" / "014" / "right_profile.jpg")
    added = api.get_landmarks(side)
    head = api.reconstruct()
    for dots in (added, api.get_landmarks(side)):
        assert not any(name.endswith("_left") for name in dots)
        assert np.abs([np.subtract(dots[name], at) for name, at in wanted.items()]).max() < 10
    assert not is_out_of_date(side)

    x, y = api.get_landmarks(side)["chin_front"]
    api.set_landmarks(side, {"chin_front": (x + 12, y)})
    assert is_out_of_date(side)
    view = api.get_report(api.reconstruct(head))["views"][1]
    assert 75 < view["camera"]["yaw"] < 100 and view["misses_px"]["chin_front"] < 3
