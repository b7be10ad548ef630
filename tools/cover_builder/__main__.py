import argparse
import pickle
from pathlib import Path

import numpy as np

from ...engine.files.storage import staged
from ...engine.landmarks.completion import save_average_faces
from ...engine.landmarks.cover_network import network_inputs, save_weights
from ...engine.models.files import built_in_model
from .averages import average_faces
from .examples import Portrait, london_portraits, random_example, rendered_portrait

SHARDS, SHARD_EXAMPLES, STEPS = 24, 500, 1200
_MODEL = "built-in-1"  # only its look matters, so it serves every model
_RENDERS, _RENDER_SHARE = 400, 0.22


def read_portraits(london: Path, kept: Path) -> tuple[list[Portrait], list[Portrait]]:
    """The photos and the renders."""
    if not kept.exists():
        renders = (
            rendered_portrait(built_in_model(_MODEL), np.random.default_rng([7, n])) for n in range(_RENDERS)
        )
        kept.write_bytes(pickle.dumps((london_portraits(london), [render for render in renders if render])))
    return pickle.loads(kept.read_bytes())


def write_shard(path: Path, photos: list[Portrait], renders: list[Portrait], seed: int) -> None:
    random, rows = np.random.default_rng(seed), []
    for _ in range(SHARD_EXAMPLES):
        portraits = renders if random.random() < _RENDER_SHARE else photos
        picture, cover, scored = random_example(portraits[random.integers(len(portraits))], random)
        rows.append(tuple(array.astype(np.float16) for array in (*network_inputs(picture), cover, scored)))
    with staged(path) as scratch, scratch.open("wb") as file:
        np.save(file, np.array(rows, [("", np.float16, array.shape) for array in rows[0]]))


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the network that finds what covers a face")
    parser.add_argument(
        "london", type=Path, help="the Face Research Lab London Set, a folder for each person"
    )
    parser.add_argument(
        "work", type=Path, help="a folder for 3 GB of examples; a stopped run resumes from it"
    )
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    save_average_faces(average_faces(built_in_model(_MODEL)))
    portraits = read_portraits(options.london, options.work / "portraits.pickle")
    shards = [options.work / f"examples_{number}.npy" for number in range(SHARDS)]
    for seed, shard in enumerate(shards):
        if not shard.exists():
            write_shard(shard, *portraits, seed)
    from .training import train

    save_weights(train(shards, STEPS, options.work / "checkpoint.pt"))


if __name__ == "__main__":
    main()
