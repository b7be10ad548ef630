import numpy as np
import pytest

from likeness.engine.errors import LikenessError
from likeness.engine.learning.training.labels import Label, learn_attributes, read_labels
from likeness.engine.learning.training.naming import expression_name

HEADS = ["007", "Anna B", "zoë", "d"]


def read(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "labels.csv").write_bytes(text.encode(encoding))
    notes = []
    return read_labels(path, HEADS, notes), notes


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_as_a_spreadsheet_saves_it(tmp_path, encoding):
    text = (
        "Our cast\r\nFile;Age;Weight (kg);Gender;Beard;Kind;Notes\r\n7;30;70,5;M;yes;elf;tall\r\n"
        "anna_b.OBJ;41;;female;no;elf;from set\r\nZoë;n/a;60;F;no;orc;redo\r\n"
        "d;9;30;;no;elf;x\r\nnobody;1;1\r\n"
    )
    labels, notes = read(tmp_path, text, encoding)
    assert labels == {
        "age": Label({"007": 30, "Anna B": 41, "d": 9}, "y"),
        "weight": Label({"007": 70.5, "zoë": 60, "d": 30}, "kg"),
        "masculine": Label({"007": 1, "Anna B": -1, "zoë": -1}),
        "beard": Label({"007": 1, "Anna B": 0, "zoë": 0, "d": 0}),
        "kind_orc": Label({"007": 0, "Anna B": 0, "zoë": 1, "d": 0}),
    }
    assert "'nobody'" in notes[0] and "notes" in notes[1]


def test_what_is_not_used_is_told(tmp_path):
    labels, notes = read(tmp_path, "head,sex\nd,F.\nzoë,mal\n7,m")
    assert labels == {"masculine": Label({"d": -1, "007": 1})}
    assert "no row for 1 of the heads, such as Anna B" in notes[0] and "'mal'" in notes[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("who,age\nd,3", "no header line"),
        ("head,age\nx,3", "names none of the heads"),
        ("head,age\nd,3\nD.obj,4", "line 3: d is there twice"),
        ("head,age\nd,3\nzoë,4\n007,3O", "line 4: '3O' is not a number"),
        ("head\nd", "has no labels"),
    ],
)
def test_a_bad_table_is_explained(tmp_path, text, message):
    with pytest.raises(LikenessError, match=message):
        read(tmp_path, text)


def test_each_slider_follows_its_own_label_though_the_labels_go_together():
    random = np.random.default_rng(0)
    age = random.normal(40, 10, 30)
    weight = age + random.normal(30, 5, 30)
    identities = np.column_stack([age / 10, weight / 5, np.zeros(30)])
    names, notes = [str(number) for number in range(30)], []
    columns = {
        "age": age,
        "weight": weight,
        "months": 12 * age,
        "same": 0 * age,
        "pc1": age**2,
        "smile": age**3,
    }
    labels = {name: Label(dict(zip(names, values, strict=True))) for name, values in columns.items()}
    found = learn_attributes(labels, names, identities, ["smile"], notes)
    assert list(found) == ["age", "weight"] and len(notes) == 4
    assert found["age"].direction == pytest.approx([age.std() / 10, 0, 0])
    assert found["weight"].direction == pytest.approx([0, weight.std() / 5, 0])
    assert (found["age"].average, found["age"].step) == pytest.approx((age.mean(), age.std()))


@pytest.mark.parametrize(
    ("name", "expression"),
    [
        ("eyeBlink_L", "eyeBlinkLeft"),
        ("Mouth Smile Right", "mouthSmileRight"),
        ("blendShape1.jawOpen", "jawOpen"),
        ("cheekPuff_R", "cheekPuff_R"),
        ("Grin.002", "Grin.002"),
        ("Carl", None),
    ],
)
def test_expression_names(name, expression):
    assert expression_name(name, ["grin*"]) == expression
