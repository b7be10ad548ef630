import numpy as np
import pytest
from PIL import Image

from likeness.benchmarks.films import BLINK, STILL, clip_of, filmed, performance
from likeness.engine.errors import LikenessError
from likeness.engine.geometry.transforms import angles_from_rotation
from likeness.engine.motion.video import track_clip
from likeness.engine.progress import finish

BLANK = Image.new("RGB", (256, 256), "grey")


@pytest.mark.slow
def test_a_known_performance_is_recovered_across_a_gap(model):
    frames = filmed(model, 1, 256)
    frames[44:47] = [BLANK] * 3
    motion = finish(track_clip(model, clip_of(frames))).motion
    expressions, yaws = performance(model.expression_names)
    jaw, blink = map(model.expression_names.index, ("jawOpen", "eyeBlinkLeft"))
    assert motion.gaps[0][0] == 45
    assert motion.tracked.sum() >= 55
    assert np.abs(motion.expressions - expressions)[motion.tracked, jaw].mean() < 0.08
    assert motion.expressions[BLINK, blink] > 0.8
    assert motion.expressions[STILL, blink].max() < 0.15
    assert np.abs(np.diff(motion.expressions[STILL], axis=0)).max() < 0.03
    assert [angles_from_rotation(one)[0] for one in motion.rotations] == pytest.approx(yaws, abs=5)


def test_a_clip_with_no_face_is_refused(model):
    with pytest.raises(LikenessError, match="No face was found in film"):
        finish(track_clip(model, clip_of([BLANK] * 2)))
