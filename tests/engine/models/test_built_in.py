from dataclasses import replace

import numpy as np
import pytest
from support.faces import detected_view, identity_distance

from likeness.engine.errors import LikenessError
from likeness.engine.files.storage import write_archive
from likeness.engine.fitting.photo_fit import fit_photos
from likeness.engine.fitting.response import attach_responses
from likeness.engine.geometry.mesh import triangle_normals
from likeness.engine.landmarks.names import LANDMARKS, mirrored
from likeness.engine.models.bundles import BUNDLES, FIRST
from likeness.engine.models.files import BUILT_IN, FORMAT, VERSION, built_in_model, load_model, save_model
from likeness.engine.photos import read_photo
from likeness.tools.response_builder.inherit import inherited_responses


@pytest.mark.parametrize("name", BUNDLES)
def test_it_is_a_whole_head_in_quads(name):
    model = built_in_model(name)
    assert BUNDLES[name].shapes.stat().st_size < 12e6
    assert set(model.sizes) == {4}
    assert set(model.parts) == set(range(len(model.part_names)))
    assert len(model.identity) >= 80
    assert len(set(model.expression_names)) == 52
    assert np.abs(model.expressions).max((1, 2)).min() > 0.5
    assert 0 <= model.uvs.min() < model.uvs.max() <= 1
    edges = np.column_stack([model.corners, np.roll(model.corners.reshape(-1, 4), 1, 1).ravel()])
    assert len(np.unique(edges, axis=0)) == len(edges)  # manifold, and all wound one way
    assert np.linalg.norm(triangle_normals(model.mean, model.triangles), axis=1).min() > 0


@pytest.mark.parametrize("name", BUNDLES)
def test_it_is_symmetric_and_of_life_size(name):
    model = built_in_model(name)
    assert model.mean[model.mirror] * (-1, 1, 1) == pytest.approx(model.mean, abs=0.01)
    twins = model.mean_landmarks(*map(mirrored, LANDMARKS))
    assert twins * (-1, 1, 1) == pytest.approx(model.mean_landmarks(*LANDMARKS), abs=0.5)
    pupils = [
        model.landmark_points("pupil_left", "pupil_right").on(model.vertices(model.random_face(s)))
        for s in range(60)
    ]
    apart = np.array([left[0] - right[0] for left, right in pupils])
    assert (apart.mean(), apart.std()) == pytest.approx((63, 3.6), abs=1.5)  # Dodgson 2004, adults


@pytest.mark.parametrize("name", list(BUNDLES)[1:])
def test_a_later_model_has_the_same_skin_and_sliders(name):
    first, model = built_in_model(FIRST), built_in_model(name)
    skin = np.flatnonzero(first.part_mask("skin"))
    own, firsts = (np.repeat(one.parts, one.sizes) == 0 for one in (model, first))
    assert np.array_equal(model.corners[own], first.corners[firsts])
    assert np.array_equal(model.uvs[own], first.uvs[firsts])
    moves, first_moves = (one.vertices(one.random_face(1))[skin] - one.mean[skin] for one in (model, first))
    assert np.abs(moves - first_moves).max() < 0.5
    for attribute in first.attributes:
        assert np.allclose(model.attributes[attribute].direction, first.attributes[attribute].direction)


@pytest.mark.parametrize("name", list(BUNDLES)[1:])
def test_an_inherited_response_finds_the_same_person_in_a_photo(name, astronaut):
    first, view = built_in_model(FIRST), detected_view(read_photo(astronaut).image)
    later = replace(built_in_model(name))  # a copy, which has not been adapted to real people
    attach_responses(later, inherited_responses(later))
    faces = [fit_photos(model, [view]).face for model in (first, later)]
    # She smiles, and the models' smiles differ. About the wrong pivot, the distance is 1 mm.
    assert identity_distance(first, *faces) < 0.5


def test_a_saved_model_comes_back(model, tmp_path):
    small = replace(model, identity=model.identity[:3], attributes={}, colour_basis=model.identity[:2] / 100)
    save_model(small, tmp_path / "small.npz")
    loaded = load_model(tmp_path / "small.npz")
    for name in ("mean", "identity", "expressions", "corners", "uvs", "mirror", "colours", "colour_basis"):
        assert np.allclose(getattr(loaded, name), getattr(small, name), atol=2e-3)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path, model: path.write_bytes(BUILT_IN.read_bytes()[:5000]), "damaged"),
        (lambda path, model: np.savez(path, header=np.array([{}], object)), "not a Likeness model"),
        (lambda path, model: write_archive(path, FORMAT, VERSION + 1, {}, {}), "newer Likeness"),
        (lambda path, model: write_archive(path, FORMAT, 1, {}, {}), "incomplete"),
        (lambda path, model: save_model(replace(model, corners=model.corners + 1), path), "outside the mesh"),
    ],
)
def test_a_bad_model_file_is_refused(model, tmp_path, write, message):
    write(tmp_path / "bad.npz", replace(model, identity=model.identity[:1], attributes={}))
    with pytest.raises(LikenessError, match=message):
        load_model(tmp_path / "bad.npz")


@pytest.mark.slow
def test_the_builder_makes_the_committed_model():
    model = built_in_model(FIRST)
    if pytest.importorskip("bpy").app.version < (4, 3):
        pytest.skip("the builder unwraps by Minimum Stretch, which Blender has from 4.3")
    from likeness.tools.downloads import data_wheel
    from likeness.tools.model_builder.__main__ import MakeHuman, Template, build_model, collect_axes

    template = Template(MakeHuman(data_wheel("anny")))
    built = build_model(template, collect_axes(template))
    for name in ("mean", "identity", "expressions", "corners"):
        assert np.abs(getattr(built, name) - getattr(model, name)).max() < 0.02
