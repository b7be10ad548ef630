"""Every parser of ours meets damaged copies of a good file, and gives a sound result or a clear error."""

import os
import struct
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from likeness import api
from likeness.engine.editing.own_attributes import OwnAttribute, load_attribute, read_ratings, save_attribute
from likeness.engine.errors import LikenessError
from likeness.engine.files.storage import read_archive, write_archive
from likeness.engine.landmarks.files import read_landmarks
from likeness.engine.learning.training.labels import read_labels
from likeness.engine.models.files import FORMAT, load_model
from likeness.engine.models.ict import read_ict
from likeness.engine.motion.headers import read_header
from likeness.engine.scans.damage import check_whole
from likeness.engine.scans.files import read_scan_landmarks, read_xyz
from likeness.scene.exporting.blend import clear_scene
from likeness.tasks.editing.named_tools import TOOLS

VERSION_1 = Path(__file__).parent / "fixtures" / "version_1"
thorough = settings(max_examples=int(os.environ.get("LIKENESS_FUZZ", "60")))

TOKENS = [bytes([sign]) for sign in b'\n\r",;\t -.#{}[]:0\0']
TOKENS += [*b"nan inf 1e999 1e300 null true".split(), b"", b"9" * 5000, b"list ", "²٣".encode(), b"\xff\xfe"]
edits = st.lists(
    st.tuples(st.integers(0, 999), st.integers(0, 12), st.sampled_from(TOKENS)), min_size=1, max_size=4
)


def damaged(content, changes):
    for place, length, token in changes:
        start = place * 7919 % (len(content) + 1)
        content = content[:start] + token + content[start + length :]
    return content


def finite(table):
    assert np.isfinite(np.array(list(table), float)).all()


PLY = b"ply\nformat %s 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty float z\n"
PLY += b"element face 1\nproperty list uchar int vertex_indices\nend_header\n"
GLTF = b'{"accessors": [{"count": 3}], "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}]}'
TEM = b"189\n" + b"".join(b"%d %d\n" % (n, n * n % 97) for n in range(189))
XYZ = b"x y z r g b\n" + b"".join(b"%d.5 %d 2 9 %d 200\n" % (n, n % 7, n) for n in range(105))
LANDMARKS = (
    b'{"version": 1, "image_size": [256, 256], "landmarks": {"chin": [1, 2], "nose_tip": {"x": 3, "y": 4}}}'
)
TRACK = struct.pack(">I4sI4s40x11i", 100, b"trak", 92, b"tkhd", 0, 1, 0, -1, 0, 0, 0, 0, 1, 64, 48)
MP4 = struct.pack(">I4sQI4s", 1, b"mdat", 16, 108, b"moov") + TRACK


def turns(path):
    assert read_header(path).turns in range(4)


def landmarks(path):
    finite(read_landmarks(path, (256, 256)).values())


def labels(path):
    finite(v for label in read_labels(path, list("abcd"), []).values() for v in label.values.values())


FILES = {
    "marks.json": (LANDMARKS, landmarks),
    "marks.csv": (b"name,x,y,version\nchin,1.5,2,1\nnose_tip,3,4,1\n", landmarks),
    "marks.pts": ((VERSION_1 / "landmarks.pts").read_bytes(), landmarks),
    "marks.tem": (TEM, landmarks),
    "scan.csv": (
        b"name,x,y,z\nchin,1,2,3\nnose_tip,4,5,6\n",
        lambda p: finite(read_scan_landmarks(p).values()),
    ),
    "ratings.csv": (
        b"head,stern,Kind Face\na.blend,2,9\nb.blend,8,\na.blend,3,1\n",
        lambda path: finite(v for column in read_ratings(path).values() for v in column.values()),
    ),
    "labels.csv": (
        b"head,age,weight (kg),sex,kind\na,34,61,f,elf\nb,58,,m,orc\nc,9,3,m,elf\nd,1,2,f,elf\n",
        labels,
    ),
    "cloud.xyz": (XYZ, lambda path: finite(read_xyz(path).points)),
    "text.ply": (PLY % b"ascii" + b"0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n", check_whole),
    "binary.ply": (PLY % b"binary_little_endian" + struct.pack("<9fB3i", *range(9), 3, 0, 1, 2), check_whole),
    "text.stl": (
        b"solid\nfacet\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendfacet\nendsolid\n",
        check_whole,
    ),
    "mesh.obj": (b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1/1 2/2 3/3", check_whole),
    "mesh.gltf": (GLTF, check_whole),
    "phone.mp4": (MP4, turns),
    "phone.mkv": ((VERSION_1.parent / "clips" / "turned_with_longer_sound.mkv").read_bytes()[:1000], turns),
    "model.npz": ((VERSION_1 / "model.npz").read_bytes(), load_model),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzzing")


@pytest.mark.parametrize("name", FILES)
def test_the_good_file_is_read(folder, name):
    content, read = FILES[name]
    (folder / name).write_bytes(content)
    try:
        read(folder / name)
    except LikenessError as error:
        pytest.fail(f"damaged copies of it would prove nothing: {error}")


@pytest.mark.parametrize("name", FILES)
@thorough
@given(changes=edits)
def test_damaged_files(folder, name, changes):
    content, read = FILES[name]
    (folder / name).write_bytes(damaged(content, changes))
    with suppress(LikenessError):
        read(folder / name)


KIT = {
    "generic_neutral_mesh.obj": b"v 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nusemtl M_Face\nf 1/1 2/1 3/1\n",
    "identity000.obj": b"v 0 0 1\nv 1 0 0\nv 0 1 0\n",
    "jawOpen.obj": b"v 0 0 0\nv 1 0 1\nv 0 1 0\n",
    "vertex_indices.json": b'{"idx_to_landmark_verts": [1]}',
}


@thorough
@given(member=st.sampled_from(list(KIT)), changes=edits)
def test_a_damaged_face_kit(folder, member, changes):
    with zipfile.ZipFile(folder / "kit.zip", "w") as archive:
        for name, content in KIT.items():
            archive.writestr(name, damaged(content, changes) if name == member else content)
    with suppress(LikenessError):
        model = read_ict(folder / "kit.zip", ("chin",))
        finite(model.landmarks.on(model.vertices(model.random_face(0))))


ODD_VALUES = [
    None,
    True,
    -1,
    0,
    1e300,
    float("nan"),
    "",
    "pc1",
    "x" * 70,
    "a\0b",
    "\ud800",
    [],
    [1],
    ["a", "a"],
    {},
]
ODD_ARRAYS = [
    lambda array: array[:0],
    lambda array: array[None],
    lambda array: array.ravel()[:1].sum(),
    lambda array: -array.astype(np.int64) - 1,
    lambda array: array * np.nan,
    lambda array: array + 1e38,
    *(
        lambda array, kind=kind: array.astype(kind)
        for kind in (bool, complex, str, float, ">i8", np.uint64, np.float16)
    ),
]


def with_odd_value(document, draw):
    """Somewhere in a JSON document."""
    if not (isinstance(document, dict | list) and document) or draw(st.integers(0, 4)) == 0:
        return draw(st.sampled_from(ODD_VALUES))
    key = draw(st.sampled_from(list(document) if isinstance(document, dict) else range(len(document))))
    document[key] = with_odd_value(document[key], draw)
    return document


def odd_copy(source, kind, target, draw):
    header, arrays = read_archive(source, kind, 1)
    if draw(st.booleans()):
        key = draw(st.sampled_from(list(header)))
        header[key] = with_odd_value(header[key], draw)
    else:
        key = draw(st.sampled_from(list(arrays)))
        with np.errstate(all="ignore"):
            arrays[key] = draw(st.sampled_from(ODD_ARRAYS))(arrays[key])
    write_archive(target, kind, 1, header, arrays)


@thorough
@given(data=st.data())
def test_a_model_with_odd_content_makes_a_whole_head_or_none(folder, data):
    odd_copy(VERSION_1 / "model.npz", FORMAT, folder / "odd.npz", data.draw)
    clear_scene()
    try:
        head = api.new_head(1, model=folder / "odd.npz")
    except LikenessError:
        assert not api.find_heads()
    else:
        api.set_sliders(head, {"pc1": 1})
        finite(api.get_attributes(head).values())


@thorough
@given(data=st.data())
def test_an_attribute_with_odd_content(folder, data):
    save_attribute(OwnAttribute("stern", "Pyramid", np.ones((5, 3))), folder / "stern.npz")
    odd_copy(folder / "stern.npz", "Likeness attribute", folder / "odd attribute.npz", data.draw)
    clear_scene()
    head = api.new_head(model=VERSION_1 / "model.npz")
    with suppress(LikenessError):
        name = load_attribute(folder / "odd attribute.npz").name
        assert api.load_attribute(head, folder / "odd attribute.npz") == name
        assert name in api.get_sliders(head)
        finite([head.data.shape_keys.key_blocks[name].slider_max])


@pytest.fixture(scope="module")
def lasting_head():
    clear_scene()
    return api.new_head()


@thorough
@given(
    name=st.sampled_from(["pc1", "age", "age+", "nose_width", "nose_width-", "eye_tilt", "nose_pc1", *TOOLS]),
    value=st.sampled_from(
        [b"1", b"60y", b"34mm", b"7:0.5", b"nose_tip:0,-2,5", b"left:0.5", b"a:Head,Head", b"12"]
    ),
    changes=edits,
)
def test_settings(lasting_head, name, value, changes):
    with suppress(LikenessError):
        api.set_sliders(lasting_head, {name: os.fsdecode(damaged(value, changes[:2]))})
    finite(api.get_sliders(lasting_head).values())


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("marks.json", b'{"chin": [%s, 2]}' % (b"9" * 5000), "chin is not a pair of numbers"),
        ("marks.tem", TEM.replace(b"\n3 9\n", b"\n1e30 9\n"), "line 5: the point is far outside"),
        ("ratings.csv", b"head,stern\na,1e300\nb,1\n", "line 2: '1e300' is not a number"),
    ],
    ids=["a long integer", "a far point", "a vast rating"],
)
def test_what_fuzzing_found_in_text(folder, name, content, message):
    (folder / name).write_bytes(content)
    with pytest.raises(LikenessError, match=message):
        FILES[name][1](folder / name)


@pytest.mark.parametrize(
    ("key", "change"),
    [
        *(
            ("expressions", lambda _, name=name: [name])
            for name in (1, "a\0b", "\ud800", "x" * 64, "pc1", "age")
        ),
        ("landmarks", lambda _: [[]]),
        ("identity", lambda array: array + 1e38),
        ("mean", lambda array: array.astype(complex)),
        ("mean", lambda array: array.astype(bool)),
    ],
)
def test_what_fuzzing_found_in_models(folder, key, change):
    header, arrays = read_archive(VERSION_1 / "model.npz", FORMAT, 1)
    place = header if key in header else arrays
    place[key] = change(place[key])
    write_archive(folder / "found.npz", FORMAT, 1, header, arrays)
    with pytest.raises(LikenessError, match="incomplete model"):
        load_model(folder / "found.npz")


def test_what_fuzzing_found_in_a_face_kit(folder):
    with zipfile.ZipFile(folder / "found.zip", "w") as archive:
        for name, content in KIT.items():
            archive.writestr(name, content.replace(b"[1]", b"[7]"))
    with pytest.raises(LikenessError, match="not a whole ICT-FaceKit"):
        read_ict(folder / "found.zip", ("chin",))


@pytest.mark.parametrize(
    "setting", [{"eyes": "\udcff"}, {"difference": "a\0b:Head,Other"}], ids=["bytes", "null"]
)
def test_what_fuzzing_found_in_settings(head, setting):
    api.new_head(1, name="Other")
    with pytest.raises(LikenessError, match=r"no head called|cannot name a slider"):
        api.set_sliders(head, setting)
