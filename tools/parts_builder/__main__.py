import argparse
from functools import partial
from pathlib import Path

from ...engine.landmarks.parts_network import save_weights
from .age_and_sex import add_age_and_sex
from .examples import Wardrobe
from .preparation import Preparation, kept

# First on every second person, so that the others can be measured; then on all.
HALF_STEPS, ALL_STEPS = range(400), range(400, 1700)


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Train the network that tells hair, skin, ears and clothes apart"
    )
    parser.add_argument(
        "london", type=Path, help="the Face Research Lab London Set, a folder for each person"
    )
    parser.add_argument("work", type=Path, help="a folder for 2 GB of labels; a stopped run resumes from it")
    parser.add_argument(
        "--half", action="store_true", help="stop with the weights that know every second person"
    )
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    preparation = Preparation(options.london, options.work)
    cut_outs, half = preparation.cut_outs(), {sitter.name for sitter in preparation.sitters[::2]}
    from .training import train

    wardrobe = Wardrobe([cut_out for cut_out in cut_outs if cut_out.name in half])
    checkpoint = options.work / "checkpoint.pt"
    weights = kept(options.work / "weights_half.pickle", partial(train, wardrobe, HALF_STEPS, checkpoint))
    if not options.half:
        wardrobe = Wardrobe(cut_outs)
        weights = kept(options.work / "weights_all.pickle", partial(train, wardrobe, ALL_STEPS, checkpoint))
    save_weights(weights)
    add_age_and_sex(options.london)


if __name__ == "__main__":
    main()
