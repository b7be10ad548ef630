import numpy as np
import pytest

from likeness.engine.editing import own_attributes as own
from likeness.engine.editing.projection import nearest_identity
from likeness.engine.editing.sliders import attribute_rows
from likeness.engine.errors import LikenessError
from likeness.engine.files.storage import write_archive


def test_ratings_give_back_the_trait_that_was_rated(model):
    identities = np.array([model.random_face(seed).identity for seed in range(300)])
    trait = attribute_rows(model)["nose_width"] / np.linalg.norm(attribute_rows(model)["nose_width"])
    learned = own.from_ratings(model, "broad", identities, 5 + 2 * identities @ trait)
    np.testing.assert_allclose(
        nearest_identity(model, learned.offsets), trait * (identities @ trait).std(), atol=0.01
    )


def test_two_rated_heads_give_half_their_difference_and_held_attributes_stay(model):
    pair, ratings = np.array([model.random_face(seed).identity for seed in (1, 2)]), np.array([1.0, 9.0])
    free, held = (
        nearest_identity(model, own.from_ratings(model, "x", pair, ratings, hold).offsets)
        for hold in ([], ["age"])
    )
    np.testing.assert_allclose(free, (pair[1] - pair[0]) / 2, atol=1e-3)
    assert abs(attribute_rows(model)["age"] @ held) < 0.01 < abs(attribute_rows(model)["age"] @ free)


@pytest.mark.parametrize(
    ("seeds", "ratings", "cause"),
    [
        ((), (), "two heads"),
        ((1, 2), (3, 3), "different"),
        ((1, 1), (1, 2), "same shape"),
        ((1, 2), (1, np.nan), "number"),
    ],
)
def test_ratings_that_teach_nothing(model, seeds, ratings, cause):
    identities = np.array([model.random_face(seed).identity for seed in seeds])
    with pytest.raises(LikenessError, match=cause):
        own.from_ratings(model, "x", identities, np.array(ratings, float))


def test_a_spreadsheets_table(tmp_path):
    text = "Ratings\r\nHead;Kind Face;Notes;stern\r\nZoë;1,5;nice;\r\nBo;4;;2\r\n\r\nBo;6;;\r\n"
    (file := tmp_path / "r.csv").write_text(text, encoding="utf-16")
    assert own.read_ratings(file) == {"kind_face": {"Zoë": 1.5, "Bo": 5.0}, "stern": {"Bo": 2.0}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("head,a\nx,1\ny,high", "line 3"),
        ("head,a\n,1", "without a head"),
        ("head,a\n", "no ratings"),
        ("a\n1", "header"),
    ],
)
def test_bad_tables(tmp_path, text, cause):
    (file := tmp_path / "r.csv").write_text(text)
    with pytest.raises(LikenessError, match=cause):
        own.read_ratings(file)


def test_format_1_opens_and_a_damaged_file_does_not(tmp_path):
    file, header = tmp_path / "a.npz", {"name": "elf", "model": "M"}
    write_archive(file, "Likeness attribute", 1, header, {"offsets": np.full((2, 3), 0.5, np.float32)})
    assert own.load_attribute(file)[:2] == ("elf", "M") and own.load_attribute(file).offsets.sum() == 3
    write_archive(file, "Likeness attribute", 1, header, {"offsets": np.full((2, 3), np.nan)})
    with pytest.raises(LikenessError, match="incomplete"):
        own.load_attribute(file)
