import numpy as np
import pytest

from likeness.engine.errors import LikenessError
from likeness.engine.scans.files import read_scan_landmarks, read_xyz

POINTS = np.random.default_rng(0).normal(0, 50, (120, 3)).round(3)


def rows(separator=" ", extra=lambda row: (), decimal="."):
    cells = (
        [f"{value:.3f}".replace(".", decimal) for value in point] + list(extra(row))
        for row, point in enumerate(POINTS)
    )
    return "\n".join(separator.join(map(str, row)) for row in cells) + "\n"


@pytest.mark.parametrize(
    "content",
    [
        rows().encode(),
        rows("\t").replace("\n", "\r\n").encode("utf-16"),
        ("x,y,z\n" + rows(",")).encode("utf-8-sig"),
        ("120\n\n" + rows(", ") + "\n\n").encode(),
        ("// X;Y;Z\n" + rows(";", decimal=",")).encode(),
        rows(" ", decimal=",").encode(),
        rows(" ", lambda row: (0.6, 0, 0.8)).encode(),
    ],
    ids=["plain", "utf-16", "csv", "count", "semicolons", "decimal commas", "normals"],
)
def test_xyz_as_people_save_it(tmp_path, content):
    (tmp_path / "a.xyz").write_bytes(content)
    scan = read_xyz(tmp_path / "a.xyz")
    assert scan.points == pytest.approx(POINTS)
    assert not scan.has_colour


@pytest.mark.parametrize(
    "extra",
    [
        lambda row: (255, 128, row),
        lambda row: (1.0, 0.502, row / 255),
        lambda row: (-900, 255, 128, row),
        lambda row: (255, 128, row, 255),
        lambda row: (0, 0.6, 0.8, 255, 128, row),
        lambda row: (255, 128, row, 0, -1, 0),
    ],
)
def test_the_colour_columns_are_found(tmp_path, extra):
    (tmp_path / "a.xyz").write_text(rows(" ", extra))
    assert read_xyz(tmp_path / "a.xyz").colours[0] == pytest.approx((1, 0.216, 0), abs=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("title\n" + rows() + "1.5 2", "line 122"),
        (rows() + "1 two 3\n", "line 121"),
        (rows() + "1 nan 3\n", "NaN"),
    ],
    ids=["empty", "cut", "word", "nan"],
)
def test_damaged_xyz_is_named(tmp_path, text, message):
    (tmp_path / "a.xyz").write_text(text)
    with pytest.raises(LikenessError, match=message):
        read_xyz(tmp_path / "a.xyz")


def test_a_table_of_landmarks(tmp_path):
    (path := tmp_path / "marks.csv").write_text("Name;X;Y;Z\nNose Tip;1,5;2;-3\n")
    assert read_scan_landmarks(path) == {"nose_tip": [1.5, 2, -3]}
    path.write_text("name,x,y,z\nchin,1,2,3\nchin,1,2,3\n")
    with pytest.raises(LikenessError, match="line 3: chin is there twice"):
        read_scan_landmarks(path)
