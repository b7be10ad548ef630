import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...engine.appearance.painting import paint_skin
from ...engine.landmarks.names import LANDMARKS
from ...engine.learning.sky import ambient_light
from ...engine.models.expressions import ARKIT_NAMES
from ...engine.models.files import BUILT_IN, save_model
from ...engine.models.morphable import MorphableModel
from .axes import Axes, collect_axes
from .calibrate import calibrate, read_statistics
from .expressions import build_expressions
from .makehuman import MakeHuman
from .prior import build_prior
from .repairs import with_lips_sealed, with_snug_mouth, without_fine_shear
from .template import Template

_HOLLOW_TINT = np.array([0.55, 0.36, 0.36])


def build_model(template: Template, axes: Axes) -> MorphableModel:
    statistics = read_statistics(axes)
    mean, identity, attributes = build_prior(template, axes, statistics)
    upright = statistics["upright"].T
    ears = template.landmarks[[list(LANDMARKS).index(f"ear_front_{side}") for side in ("left", "right")]]
    model = MorphableModel(
        name="Likeness Head",
        mean=(mean - ears.on(mean).mean(0)) @ upright,
        identity=identity @ upright,
        expression_names=ARKIT_NAMES,
        expressions=build_expressions(template, mean) @ upright,
        corners=template.quads.ravel(),
        sizes=np.full(len(template.quads), 4),
        parts=template.parts,
        landmark_names=tuple(LANDMARKS),
        landmarks=template.landmarks,
        uvs=template.uvs.reshape(-1, 2).astype(np.float32),
        mirror=template.mirror.astype(np.int32),
        attributes=attributes,
    )
    colours = np.where(model.part_mask("skin")[:, None], paint_skin(model, model.mean), template.colours)
    # Nostrils and the corners of the eyes are too small for viewport shadows to darken.
    hollows = (
        np.interp(ambient_light(model), [0.05, 0.6], [0, 1])[:, None] * (1 - _HOLLOW_TINT) + _HOLLOW_TINT
    )
    colours = np.where(model.part_mask("skin")[:, None], colours * hollows, colours)
    identity = without_fine_shear(model.identity, model.mean, model.part_mask("skin", "sockets"))
    sealed = with_snug_mouth(with_lips_sealed(model), template.mouth_lining, model.part_mask("teeth"))
    mean = (sealed + sealed[template.mirror] * (-1, 1, 1)) / 2
    return replace(model, mean=mean, identity=identity, colours=colours.astype(np.float32))


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the built-in model")
    parser.add_argument("wheel", type=Path, help="the anny wheel")
    parser.add_argument("--ict", type=Path, help="measure the statistics again on this ICT-FaceKit")
    parser.add_argument("-o", "--output", type=Path, default=BUILT_IN)
    options = parser.parse_args()
    template = Template(MakeHuman(options.wheel))
    axes = collect_axes(template)
    if options.ict:
        calibrate(template, axes, options.ict)
    save_model(build_model(template, axes), options.output)


if __name__ == "__main__":
    main()
