import numpy as np
import pytest
from PIL import Image
from support.shared_data import DATA, needs_shared

from likeness.engine.landmarks.reader import Part
from likeness.tools.downloads import sample_photo
from likeness.tools.reader_builder.examples import EITHER, Wardrobe
from likeness.tools.reader_builder.labels import label_portrait
from likeness.tools.reader_builder.portraits import read_portrait
from likeness.tools.reader_builder.scene import UNKNOWN, Sitter
from likeness.tools.reader_builder.seeds import seed_parts
from likeness.tools.reader_builder.shapes import blurred
from likeness.tools.reader_builder.snapping import snap_to_colours
from likeness.tools.reader_builder.sources import Source, all_sources


def test_a_blurred_border_snaps_to_an_edge_and_stays_without_one():
    right = np.tile(np.clip((np.arange(64, dtype=np.float32) - 32) / 16 + 0.5, 0, 1), (64, 1))
    shares, pixels = np.array([1 - right, right]), np.full((64, 64, 3), (200, 150, 120), np.uint8)
    assert (snap_to_colours(shares, Image.fromarray(pixels), 10)[1, 32] > 0.5).argmax() in (32, 33)
    pixels[:, 36:] = 40, 30, 25
    snapped = snap_to_colours(shares, Image.fromarray(pixels), 10)[1, 32]
    assert snapped[35] < 0.1
    assert snapped[36] > 0.9


@needs_shared
def test_no_held_out_person_teaches():
    sources = all_sources(DATA)
    teaching = {(one.collection, int(one.person) % 4) for one in sources if not one.held_out}
    assert teaching == {(name, rest) for name in ("london", "blue", "everyday") for rest in (1, 2, 3)}


@pytest.fixture(scope="module")
def wardrobe():
    """Of the astronaut, whose blurred seeds stand in for the teacher."""
    source = Source("everyday", "001", "front", sample_photo(), 45.0, True, frozenset({"headwear"}))
    portrait = read_portrait(source)
    seeds = seed_parts(source, portrait)
    shares = np.array([blurred(seeds == part, 8) + 1e-4 for part in Part])
    labels = label_portrait(source, portrait, shares / shares.sum(0), np.zeros(seeds.shape, bool))
    sitters = [Sitter(one, portrait, labels) for one in (source, source._replace(tags=frozenset()))]
    return Wardrobe(sitters, [np.full((320, 320, 3), 90, np.uint8)])


@pytest.mark.filterwarnings("error")
def test_examples_are_seeded_and_their_labels_follow_what_is_drawn(wardrobe):
    examples = [wardrobe.example(np.random.default_rng(seed)) for seed in range(30)]
    assert (wardrobe.example(np.random.default_rng(3)).picture == examples[3].picture).all()
    for example in examples:
        assert ((example.parts < len(Part) + len(EITHER)) | (example.parts == UNKNOWN)).all()
        assert ((example.frame > 100) & (example.frame != UNKNOWN)).any() <= example.facts[2]
        assert np.isfinite(example.strands).all()
    assert sum(example.facts[2] for example in examples) > 3
    assert any((example.parts == Part.COVER).any() for example in examples)
