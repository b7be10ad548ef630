"""Examples on disk, each with the trunk's tokens. The trunk never learns, so it reads each only once."""

from pathlib import Path

import numpy as np

from .dino import tokens_after
from .examples import Example, Wardrobe
from .network import PATCHES, TAPS

SHARDS, _PLAIN_SHARDS = 76, range(56, 68)
_EXAMPLES, _AT_ONCE = 128, 4


def write_shard(path: Path, wardrobe: Wardrobe, seed: int) -> None:
    examples = [
        wardrobe.example(np.random.default_rng([seed, number]), seed in _PLAIN_SHARDS)
        for number in range(_EXAMPLES)
    ]
    pictures = [example.picture for example in examples]
    tokens = np.concatenate(
        [tokens_after(pictures[n : n + _AT_ONCE], PATCHES, TAPS) for n in range(0, _EXAMPLES, _AT_ONCE)]
    )
    rows = [(*example, own) for example, own in zip(examples, tokens, strict=True)]
    layout = [
        (name, one.dtype, one.shape) for name, one in zip((*Example._fields, "tokens"), rows[0], strict=True)
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.with_suffix(".part").open("wb") as file:
        np.save(file, np.array(rows, layout))
    path.with_suffix(".part").replace(path)


def read_examples(shards: list[Path]) -> list[np.void]:
    """Return every example as a record of `Example`'s fields and "tokens", read from the disk when used."""
    return [row for shard in shards for row in np.load(shard, mmap_mode="r")]
