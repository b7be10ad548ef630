import numpy as np
import pytest
from support.training import drawn_faces

from likeness.benchmarks.learning.heads import FAULTS, examples_of, spoiled
from likeness.engine.learning.training.building import build_model
from likeness.engine.learning.training.review import learn_and_review
from likeness.engine.models.files import built_in_model
from likeness.engine.progress import finish


@pytest.fixture(scope="module")
def model():
    return built_in_model("built-in-1")


@pytest.fixture(scope="module")
def faces(model):
    return drawn_faces(model, 40)


def test_sound_heads_are_not_flagged(model, faces):
    assert not any(review.faults for review in finish(learn_and_review(examples_of(model, faces), 100))[1])


def test_planted_faults_are_flagged_where_they_are_and_can_be_dropped(model, faces):
    heads = faces.copy()
    heads[:3] = [spoiled(model, face, fault) for face, fault in zip(faces, FAULTS, strict=False)]
    training = finish(build_model("studio", examples_of(model, heads), 100, {}, True, []))
    assert np.flatnonzero(~training.used).tolist() == [0, 1, 2]
    for review, head, face in zip(training.reviews[:3], heads, faces, strict=False):
        assert np.median(np.linalg.norm(head - face, axis=1)[review.suspects]) > 1
    assert training.model.mean == pytest.approx(faces[3:].mean(0), abs=1e-3)
    assert len(training.model.identity) == 36


def test_heads_with_lashes_are_reviewed_by_the_rest():
    model = built_in_model("built-in-2")
    heads = drawn_faces(model, 40)
    heads[0] = spoiled(model, heads[0], FAULTS[0])
    reviews = finish(learn_and_review(examples_of(model, heads), 100))[1]
    assert reviews[0].faults
    assert not any(model.part_mask("lashes")[review.suspects].any() for review in reviews)
    # About 3 in 100 of this model's sound heads are unusual enough.
    assert sum(bool(review.faults) for review in reviews[1:]) <= 2
