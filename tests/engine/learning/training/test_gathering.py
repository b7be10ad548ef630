import numpy as np
import pytest

from likeness.engine.errors import LikenessError
from likeness.engine.learning.training.gathering import HeadMesh, HeadSource, common_topology, gather_heads
from likeness.engine.learning.training.topology import Topology
from likeness.engine.progress import finish

QUADS = Topology(7, np.array([0, 1, 4, 3, 1, 2, 5, 4]), np.array([4, 4]))  # vertex 6 is a stray
KINDS = {
    "q": QUADS,
    "t": Topology(7, np.array([0, 1, 4, 0, 4, 3, 1, 2, 5, 1, 5, 4]), np.full(4, 3)),
    "h": Topology(7, QUADS.corners[:4], QUADS.sizes[:1]),
    "s": Topology(7, np.array([0, 2, 4, 5, 2, 3, 1, 4]), QUADS.sizes),
    "c": Topology(7, np.zeros(0, int), np.zeros(0, int)),
    "o": Topology(9, QUADS.corners, QUADS.sizes),
}


def sources(letters):
    """Quads, the same triangulated, with a hole, shuffled, a cloud, another mesh; or x for unreadable."""

    def read(number):
        if letters[number] == "x":
            raise LikenessError("damaged")
        topology = KINDS[letters[number]]
        return HeadMesh(np.random.default_rng(number).normal(0, 50, (topology.count, 3)), topology)

    return [HeadSource(str(number), lambda number=number: read(number)) for number in range(len(letters))]


@pytest.mark.parametrize(
    ("letters", "shared"),
    [
        ("qq", True),
        ("oqq", True),
        ("xxxqt", True),
        ("qo", False),
        ("qs", False),
        ("ccc", False),
        ("qccc", False),
    ],
)
def test_whether_heads_share_a_topology(letters, shared):
    assert finish(common_topology(sources(letters))) is (QUADS if shared else None)


def test_holes_are_noted_the_polygons_completed_and_the_rest_named():
    skipped = {}
    examples = finish(gather_heads(sources("hqsxto"), KINDS["h"], True, skipped))
    assert examples.names == ["0", "1", "4"] and list(skipped) == ["2", "3", "5"]
    assert np.argwhere(~examples.seen).tolist() == [[0, 2], [0, 5]]
    assert examples.mesh.corners.tolist() == QUADS.corners.tolist()
    assert not np.ptp(examples.vertices[:, 6], axis=0).any()
