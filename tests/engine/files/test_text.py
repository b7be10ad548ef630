from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from likeness.engine.editing.own_attributes import read_ratings
from likeness.engine.errors import LikenessError
from likeness.engine.files.tables import read_table
from likeness.engine.files.text import parse_number, read_text
from likeness.engine.learning.training.labels import read_labels

ROWS = [{"name": "Zoë", "x": "1.5"}, {"name": "b", "x": "-2"}]


def table(path, content):
    path.write_bytes(content)
    return [{name: row[name] for name in ("name", "x")} for _, row in read_table(path, ("name", "x"))]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_newlines(tmp_path, encoding, newline):
    assert table(tmp_path / "t.csv", "name,x\nZoë,1.5\nb,-2".replace("\n", newline).encode(encoding)) == ROWS


@pytest.mark.parametrize(
    "text",
    [
        "name;x\nZoë;1.5\nb;-2\n",
        "sep=\t\nname\tx\nZoë\t1.5\nb\t-2\n",
        'My table\n\n"Name", X ,note\n"Zoë", 1.5\n,,\n# later\nb,\u22122,"two, words"\n\x1a',
        "x,name,,\n1.5,Zoë,,\nx,name,,\n-2\u00a0,b,,\n",
    ],
)
def test_tables_as_people_save_them(tmp_path, text):
    assert table(tmp_path / "t.csv", text.encode()) == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a,1\n", "no header line"),
        (b"name,x,x\na,1,2\n", "two columns called x"),
        (b"name,x\na,1,5\n", "line 2: more cells"),
        (b"PK\3\4\0\0", "not a text file"),
        (b'name,x\n"a,1\nb,2\n', "line 2: a quotation mark"),
    ],
)
def test_an_unclear_table_is_refused(tmp_path, content, message):
    with pytest.raises(LikenessError, match=message):
        table(tmp_path / "t.csv", content)


def test_the_size_limit(tmp_path):
    (tmp_path / "t.csv").write_bytes(b"1" * 1_000_001)
    with pytest.raises(LikenessError, match="over 1 MB"):
        read_text(tmp_path / "t.csv", limit=1_000_000)


@pytest.mark.parametrize(("text", "value"), [("1,5", 1.5), (" +.5 ", 0.5), ("-1.5E+2", -150), ("7.", 7)])
def test_numbers(text, value):
    assert parse_number(text, "here") == value


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1,234.5", "1_000", "12 px"])
def test_what_is_no_number(text):
    with pytest.raises(LikenessError, match=r"here: .* is not a number"):
        parse_number(text, "here")


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from([b"name", b"x", b",", b";", b'"', b"\n", b"\r", b"\0", b"\xff\xfe", b"1", b"#"]))
)
def test_any_bytes_give_rows_or_a_clear_error(tmp_path_factory, pieces):
    with suppress(LikenessError):
        rows = table(tmp_path_factory.getbasetemp() / "fuzzed.csv", b"name,x\n" + b"".join(pieces))
        assert all(isinstance(cell, str) for row in rows for cell in row.values())


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ('a,b\n"1,200",2.5', [1200, 2.5]),
        ('a,b\n"1,200","2,5"', [1.2, 2.5]),
        ('a,b\n"1,200.5","-3,000"', [1200.5, -3000]),
        ("a;b\n1.200;2,5", [1200, 2.5]),
        ("a;b\n1,200;7", [1.2, 7]),
        ("a;b\n1\u00a0200,5;1'000", [1200.5, 1000]),
        ("a,b\n124.125,7", [124.125, 7]),
        ("a\tb\n0,125\t1,125", [0.125, 1.125]),
        ("a\tb\n1.200.000\t１２", [1200000, 12]),
    ],
)
def test_thousands_are_told_from_decimals(tmp_path, rows, expected):
    (tmp_path / "t.csv").write_text(rows, encoding="utf-8")
    ((_, row),) = read_table(tmp_path / "t.csv", ("a", "b"))
    assert [parse_number(cell, "") for cell in row.values()] == expected


def test_a_number_that_could_be_either_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text('a,b\n"1,200",7')
    with pytest.raises(LikenessError, match=r"line 2: 1,200 may be 1\.200 or 1200"):
        read_table(tmp_path / "t.csv", ("a", "b"))


def test_names_stay_as_written_beside_a_stray_byte(tmp_path):
    (tmp_path / "t.csv").write_bytes("a,b\nキャラ１.blend,zoë ".encode() + b"\xe9")
    assert read_table(tmp_path / "t.csv", ("a",)) == [(2, {"a": "キャラ１.blend", "b": "zoë é"})]


@pytest.mark.parametrize("text", ["head,age\nМария,3", "head,возраст\nanna,3"])
@pytest.mark.parametrize("read", [read_ratings, lambda path: read_labels(path, ["anna"], [])])
def test_names_in_an_unknown_code_page_are_refused(tmp_path, text, read):
    (tmp_path / "t.csv").write_bytes(text.encode("cp1251"))
    with pytest.raises(LikenessError, match="save the table as CSV UTF-8"):
        read(tmp_path / "t.csv")


@pytest.mark.parametrize("last", ["Total,7", "Grand Total:,7", "SUMME,7", "Total (n = 2),7", ",Sum"])
def test_a_total_row_is_no_head(tmp_path, last):
    (tmp_path / "t.csv").write_text(f"head,grim\nanna,3\nbo,4\n{last}\n")
    assert read_ratings(tmp_path / "t.csv") == {"grim": {"anna": 3, "bo": 4}}


def test_a_row_of_statistics_goes_unless_a_head_has_its_name(tmp_path):
    (tmp_path / "t.csv").write_text("head,age\nanna,30\nMax,40\nMean,35\nStd. dev.,5\nTotal,70\n")
    notes = []
    assert read_labels(tmp_path / "t.csv", ["anna", "max"], notes)["age"].values == {"anna": 30, "max": 40}
    assert not notes
