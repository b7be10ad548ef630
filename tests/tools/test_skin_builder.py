import numpy as np

from likeness.engine.appearance.skin.chart import chart_of, map_pixels


def at_landmark(model, name, landmark, offset_mm, half):
    """A square of a shipped map, beside a landmark."""
    pixels = map_pixels(name).astype(float)
    u, v = model.landmark_points(landmark).on(chart_of(model).place)[0, :2] + np.divide(offset_mm, 350)
    row, column, half = (round(share * len(pixels)) for share in (1 - v, u, half / 350))
    return pixels[row - half : row + half, column - half : column + half]


def test_lines_run_across_the_forehead_and_down_the_lip_and_stubble_keeps_to_the_beard(model):
    def along_over_across(square):
        return np.diff(square, axis=1).std() / np.diff(square, axis=0).std()

    assert along_over_across(at_landmark(model, "lines", "glabella", (0, 28), 10)[..., 0]) < 0.6
    assert along_over_across(at_landmark(model, "lines", "lip_upper_peak_left", (2, 4), 4)[..., 1]) > 1.3
    assert at_landmark(model, "hairs", "chin_front", (0, 0), 5)[..., 1].mean() > 50
    assert at_landmark(model, "hairs", "eye_outer_left", (0, -20), 5)[..., 1].mean() < 3
