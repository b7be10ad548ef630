import tracemalloc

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
        (rows(",") + "1,234.5,2.0,3.0\n", "line 121"),
        (rows() + "1,5 2,5 3,5\n", "line 121"),
        ("x y z nx ny nz\n" + rows(" ", lambda row: (0, 0, 1)) + "1 2 3 0", "line 122"),
        ("x y z\n(1.5) 2 3\n" + rows(), "line 2"),
        ("200\n" + rows(), "120 of the 200 points"),
    ],
    ids=[
        "empty",
        "cut",
        "word",
        "nan",
        "bare thousands",
        "two decimal marks",
        "cut in the normals",
        "accounting",
        "count",
    ],
)
def test_damaged_xyz_is_named(tmp_path, text, message):
    (tmp_path / "a.xyz").write_text(text)
    with pytest.raises(LikenessError, match=message):
        read_xyz(tmp_path / "a.xyz")


def table(header, row, points=POINTS):
    """`row` is a format with x, y, z, and i for the row's number."""
    lines = (
        row.format(x=x, y=y, z=z, i=i, odd=i * 37 % 120, m=z / 1000) for i, (x, y, z) in enumerate(points)
    )
    return "\n".join([header, *lines]) + "\n"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Y;X;Z", "{y};{x};{z}"),
        ("//Z Y X", "{z} {y} {x}"),
        ("# columns: z x y", "{z}\t{x}\t{y}"),
        ("FIELDS y x z\nPOINTS 120\nDATA ascii", "{y} {x} {z}"),
        ("Id,X,Y,Z", "{i},{x},{y},{z}"),
        (",y,x,z", "{i},{y},{x},{z}"),
        ('"y" "x" "z"', '"{i}" {y} {x} {z}'),
        ("Name,X,Y,Z", "Point {i},{x},{y},{z}"),
        ("Y [mm] X [mm] Z [mm]", "{y} {x} {z}"),
        ("Pos Y mm  Pos X mm  Pos Z mm", "  {y}  {x}  {z}"),
        ("x_mm,y_mm,Z (m)", "{x},{y},{m}"),
        ("nx,ny,nz,Position Z,Position Y,Position X", "0,0.6,0.8,{z},{y},{x}"),
        ("Point,Northing,Easting,Elevation,Note", "{i},{y},{x},{z},skin"),
        ("x y z intensity range quality", "{x} {y} {z} {i} {odd} 7"),
        ("# Y up, Z forward, X right", "{x},{y},{z}"),
        ("", "{i} {x} {y} {z}"),
        ("", "{i}.000 {x} {y} {z}"),
        ("", "{odd} {x} {y} {z}"),
        ("", "7 {odd} {x} {y} {z}"),
        ("", "P{i}\t{x}\t{y}\t{z}"),
        ("", '"left, {i}",{x},{y},{z},'),
        ("120", "0 0.6 0.8 {x} {y} {z}"),
    ],
)
def test_the_coordinates_are_found_among_the_columns(tmp_path, header, row):
    (tmp_path / "a.xyz").write_text(table(header, row))
    scan = read_xyz(tmp_path / "a.xyz")
    assert scan.points == pytest.approx(POINTS)
    assert not scan.has_colour
    assert scan.unit == ("mm" if "mm" in header else None)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("blue green red x y z", "{i} 128 255 {x} {y} {z}"),
        ("x,y,z,R,G,B,id", "{x},{y},{z},65535,32896,{i},{i}"),
        ("", "{i} {x} {y} {z} 255 128 {i}"),
    ],
)
def test_colours_are_found_by_name_or_after_the_coordinates(tmp_path, header, row):
    (tmp_path / "a.xyz").write_text(table(header, row))
    scan = read_xyz(tmp_path / "a.xyz")
    assert scan.points == pytest.approx(POINTS)
    assert scan.colours[0] == pytest.approx((1, 0.216, 0), abs=1e-3)


def test_whole_coordinates_are_not_taken_for_an_index_or_a_colour(tmp_path):
    whole = np.rint(POINTS).astype(int)
    (tmp_path / "a.xyz").write_text(table("", "{x} {y} {z} 0.0 0.6 0.8 1.0 0.502 0.0", whole))
    assert np.array_equal(read_xyz(tmp_path / "a.xyz").points, whole)


@pytest.mark.parametrize("marks", [",.", ".,", " ,", "\u202f,", "'."])
@pytest.mark.parametrize("row", ["{x:,.D}\t{y:,.D}\t{z:,.D}", '"{x:,.D}"|"{y:,.D}"|"{z:,.D}"'])
@pytest.mark.parametrize("decimals", ["0f", "3f"])
def test_thousands_separators(tmp_path, marks, row, decimals):
    points = np.rint(POINTS * 100)
    text = table("", row.replace("D", decimals), points).translate(str.maketrans(",.|", marks + ","))
    (tmp_path / "a.xyz").write_text(text, encoding="utf-8")
    assert np.array_equal(read_xyz(tmp_path / "a.xyz").points, points)


def test_rows_that_are_no_points_are_passed_over(tmp_path):
    text = table("name,x,y,z", "P{i},{x},{y},{z}")
    (tmp_path / "a.xyz").write_text(f"{text},,\n# the second pass\n{text}END\nTotal,1,2,3\n")
    assert read_xyz(tmp_path / "a.xyz").points == pytest.approx(np.tile(POINTS, (2, 1)))


def test_a_large_file_needs_little_more_memory_than_its_points(tmp_path, monkeypatch):
    monkeypatch.setattr("likeness.engine.files.text._BLOCK_CHARACTERS", 10_000)
    (path := tmp_path / "a.xyz").write_text(rows() * 500)
    tracemalloc.start()
    points = read_xyz(path).points
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(points, np.tile(POINTS, (500, 1)))
    assert peak < 1.5 * points.nbytes
    path.write_text(rows() * 20 + "1 2\n")
    with pytest.raises(LikenessError, match="line 2401"):
        read_xyz(path)


def test_a_table_of_landmarks(tmp_path):
    (path := tmp_path / "marks.csv").write_text("Name;X;Y;Z\nNose Tip;1,5;2;-3\n")
    assert read_scan_landmarks(path) == {"nose_tip": [1.5, 2, -3]}
    path.write_text("name,x,y,z\nchin,1,2,3\nchin,1,2,3\n")
    with pytest.raises(LikenessError, match="line 3: chin is there twice"):
        read_scan_landmarks(path)
