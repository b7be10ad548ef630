"""Files past the limits of docs/formats.md are refused from their headers, in little memory."""

import json
import os
import struct
import subprocess
import sys
import zipfile
import zlib

import h5py
import numpy as np
import pytest

from likeness.engine.errors import LikenessError
from likeness.engine.scans import scan

READ_EACH = """
import sys
from pathlib import Path
if sys.platform == "linux":
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, (400_000_000,) * 2)
from likeness.engine.errors import LikenessError
from likeness.engine.landmarks.files import read_landmarks
from likeness.engine.models.basel import read_basel
from likeness.engine.models.files import load_model
from likeness.engine.models.ict import read_ict
from likeness.engine.photos import read_photo
from likeness.engine.scans.damage import check_whole
from likeness.engine.scans.files import read_xyz
readers = {".png": read_photo, ".tif": read_photo, ".csv": read_landmarks, ".xyz": read_xyz,
           ".npz": load_model, ".h5": read_basel, ".zip": lambda path: read_ict(path, ())}
for path in Path().iterdir():
    try:
        readers.get(path.suffix, check_whole)(path)
        print(path.name, "passes")
    except LikenessError as error:
        print(error)
"""


def hollow(size, start=b""):
    """A file that takes no room on the disk."""

    def write(path):
        path.write_bytes(start)
        os.truncate(path, size)

    return write


def holding(content):
    return lambda path: path.write_bytes(content)


def png(width, height):
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"IDAT" + zlib.compress(bytes(99)),
    )
    parts = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(parts)


def ply(vertices, faces=0, kind="binary_little_endian"):
    axes = "".join(f"property float {axis}\n" for axis in "xyz")
    polygons = f"element face {faces}\nproperty list uchar int vertex_indices\n"
    return f"ply\nformat {kind} 1.0\nelement vertex {vertices}\n{axes}{polygons}end_header\n".encode()


def gltf(*counts):
    meshes = [{"primitives": [{"attributes": {"POSITION": index}}]} for index in range(len(counts))]
    return json.dumps({"accessors": [{"count": count} for count in counts], "meshes": meshes}).encode()


def glb(text):
    return struct.pack("<4sIII4s", b"glTF", 2, 20 + len(text), len(text), b"JSON") + text


def swelling(path):
    """Its directory lists two entries of 3 GB."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("mean.npy", "identity.npy"):
            archive.writestr(name, bytes(1000))
            archive.getinfo(name).file_size = 3 * 10**9


def boasting(path):
    with zipfile.ZipFile(path, "w") as archive, archive.open("mean.npy", "w") as stream:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**13,)}
        np.lib.format.write_array_header_1_0(stream, header)


def basel(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("shape/model/mean", (10**12,), "f4", chunks=(1000,))
        file.create_group("shape/representer")


CASES = {
    "vast.png": (holding(png(15_000, 14_500)), "has over 210 megapixels"),
    "heavy.tif": (hollow(2 * 10**9 + 1), "is over 2 GB"),
    "heavy.csv": (hollow(10**7 + 1), "is over 10 MB"),
    "heavy.xyz": (hollow(2 * 10**9 + 1), "is over 2000 MB"),
    "heavy.obj": (hollow(4 * 10**9 + 1), "is over 4 GB"),
    "heavy.fbx": (hollow(4 * 10**9 + 1), "is over 4 GB"),
    "points.ply": (holding(ply(50_000_001)), "has over 50 million points"),
    "text.ply": (holding(ply(10**12, kind="ascii")), "has over 50 million points"),
    "polygons.ply": (holding(ply(3, 10**9)), "has over 50 million points"),
    "largest.ply": (hollow(len(ply(50_000_000)) + 600_000_000, ply(50_000_000)), "passes"),
    "boast.stl": (holding(bytes(80) + b"\xff" * 60), "is damaged or cut short"),
    "zeros.gltf": (holding(gltf(10**10)), "has over 50 million points"),
    "pieces.glb": (holding(glb(gltf(30_000_000, 30_000_000))), "has over 50 million points"),
    "swelling.npz": (swelling, "unpacks to over 4 GB"),
    "swelling.zip": (swelling, "unpacks to over 4 GB"),
    "boast.npz": (boasting, "is not a Likeness model file, or is damaged"),
    "vast.h5": (basel, "unpacks to over 4 GB"),
}


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    for name, (write, _) in CASES.items():
        write(folder / name)
    alone = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread's buffer counts against the cap
    done = subprocess.run(
        [sys.executable, "-c", READ_EACH], cwd=folder, env=alone, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return dict(line.split(" ", 1) for line in done.stdout.splitlines())


@pytest.mark.parametrize("name", CASES)
def test_under_a_memory_cap(answers, name):
    assert answers[name].startswith(CASES[name][1])


def test_a_scan_with_no_count_in_its_header_is_refused_once_it_is_read():
    with pytest.raises(LikenessError, match="over 50 million points"):
        scan.Scan("cloud", np.broadcast_to(np.zeros(3), (scan.MAX_POINTS + 1, 3)))
