import argparse
from pathlib import Path

from ...engine.landmarks.reader import PATH
from .export import export
from .facts import fit_facts, pooled_examples
from .preparation import Preparation
from .shards import SHARDS, read_examples, write_shard
from .training import train

STEPS = 3450
_FACT_SHARDS = 36  # the last ones, of which a third are plain


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the network that reads photos of heads")
    parser.add_argument("data", type=Path, help="the folder that holds london/, portraits/ and everyday/")
    parser.add_argument(
        "work", type=Path, help="a folder for 10 GB of examples; a stopped run resumes from it"
    )
    options = parser.parse_args()
    shards = [options.work / "shards" / f"{number:03}.npy" for number in range(SHARDS)]
    if not all(shard.exists() for shard in shards):
        wardrobe = Preparation(options.data, options.work).wardrobe()
        for seed, shard in enumerate(shards):
            if not shard.exists():
                write_shard(shard, wardrobe, seed)
    examples = read_examples(shards)
    decoder = train(examples, STEPS, options.work / "checkpoint.pt")
    export(decoder, fit_facts(*pooled_examples(decoder, read_examples(shards[-_FACT_SHARDS:]))), PATH)


if __name__ == "__main__":
    main()
