import numpy as np
import pytest
from PIL import Image, ImageOps
from support.shared_data import DATA, needs_shared

from likeness.engine.fitting.photo_fit import fit_photos
from likeness.engine.fitting.same_person import group_by_person, mixed_people
from likeness.engine.fitting.views import View
from likeness.engine.landmarks.detector import detect_faces
from likeness.engine.photos import Photo, read_photo
from likeness.scene.motion.clips import movie_clip
from likeness.tools.downloads import sample_clip


def warning_for(model, photos):
    views = [View(p.name, p.size, detection=next(iter(detect_faces(p)), None), photo=p) for p in photos]
    return mixed_people(model, views, fit_photos(model, views))


def test_a_stranger_is_named_and_another_light_or_expression_is_not(model, astronaut):
    her = Image.open(astronaut).convert("RGB")
    dim = ImageOps.mirror(her).convert("L").point(lambda level: level**2 / 300).reduce(2).convert("RGB")
    her, dim = Photo("her.png", her), Photo("dim.png", dim)
    with movie_clip(sample_clip()) as clip:
        calm, shouting = (Photo(f"{index}.png", clip.read(index, 1).image) for index in (0, 60))
    assert warning_for(model, [her, dim]) is None
    assert warning_for(model, [calm, shouting]) is None
    assert warning_for(model, [her, calm]).startswith("her.png and 0.png seem to show different people")
    assert warning_for(model, [calm, her, dim]).startswith("0.png seems to show somebody else")


def test_groups_come_largest_first():
    people = np.eye(3)[[0, 1, 2, 1, 2, 2]] + 0.01
    assert group_by_person(people) == [[2, 4, 5], [1, 3], [0]]


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(
    "patterns", [("london/024/*.jpg",), ("scans/james/*.jpg",), ("zoom/15*", "tilted/2*")]
)
def test_one_persons_profiles_and_rooms_set_nothing_off(model, patterns):
    paths = [path for pattern in patterns for path in sorted(DATA.glob(pattern))]
    assert len(paths) > 1
    assert warning_for(model, [read_photo(path) for path in paths]) is None
