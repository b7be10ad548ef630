import zipfile
from dataclasses import replace
from functools import partial

import h5py
import numpy as np
import pytest
from support.faces import camera_for, identity_distance, marked_view, photographed_view
from support.shared_data import DATA, ict_folder, needs_shared

from likeness.engine.errors import LikenessError
from likeness.engine.fitting.photo_fit import fit_photos
from likeness.engine.fitting.response import attach_responses, responses_of
from likeness.engine.fitting.views import FitOptions
from likeness.engine.landmarks.names import IBUG_68
from likeness.engine.learning.other_models import ADAPTER, derive_responses, render_responses
from likeness.engine.models import opening
from likeness.engine.models.basel import read_basel
from likeness.engine.models.files import built_in_model
from likeness.engine.models.morphable import Face
from likeness.engine.progress import finish

COMPONENTS = 20
open_model = partial(opening.open_model, adapter=ADAPTER)
convert_model = partial(opening.convert_model, adapter=ADAPTER)


def write_basel(model, path, scale=1.0, prescaled=False):
    """The built-in head's leading components, somewhere else in space."""
    basis = model.identity[:COMPONENTS].reshape(COMPONENTS, -1) * scale
    spreads = np.linalg.norm(basis, axis=1)
    with h5py.File(path, "w") as file:
        file["shape/model/mean"] = (model.mean + np.array([7, 40, -90])).ravel() * scale
        file["shape/model/pcaBasis"] = basis.T / (1 if prescaled else spreads)
        file["shape/model/pcaVariance"] = spreads**2
        file["shape/representer/cells"] = model.triangles.T
        file["color/model/mean"] = model.colours.ravel() ** (1 / 2.2)
        file["color/model/pcaBasis"] = np.full((model.mean.size, 1), model.mean.size**-0.5)
        file["color/model/pcaVariance"] = [4.0]
    return path


@pytest.fixture(scope="module")
def model():
    """The Basel format knows no parts, so its stand-in must have no clear film or lashes."""
    return built_in_model("built-in-1")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("models")


@pytest.fixture(scope="module")
def basel(model, folder):
    return finish(open_model(write_basel(model, folder / "micrometres.h5", 1000), folder))


def fit_share(model, seeds=range(4)):
    """The fits' error as a share of the average face's."""
    faces = [model.random_face(seed) for seed in seeds]
    fits = [fit_photos(model, [photographed_view(model, face, look=n)]).face for n, face in enumerate(faces)]
    errors = [
        [identity_distance(model, guess, face) for guess in (fit, model.average_face())]
        for fit, face in zip(fits, faces, strict=True)
    ]
    return np.divide(*np.sum(errors, 0))


@pytest.mark.parametrize("prescaled", [False, True])
def test_both_versions_of_the_basel_format_give_unit_components(model, tmp_path, prescaled):
    read = read_basel(write_basel(model, tmp_path / "a.h5", prescaled=prescaled))
    assert np.allclose(read.identity, model.identity[:COMPONENTS], atol=1e-3)
    assert np.allclose(read.colours, model.colours, atol=1e-4)


def test_a_bare_model_gets_our_frame_and_landmarks(model, basel):
    assert np.linalg.norm(basel.mean - model.mean, axis=1).mean() < 3
    misses = np.linalg.norm(
        basel.landmarks.on(model.mean) - model.mean_landmarks(*basel.landmark_names), axis=1
    )
    assert set(IBUG_68) < set(basel.landmark_names)
    assert misses.mean() < 2.5
    assert (basel.mirror == model.mirror).all()


def test_it_fits_photos_and_says_what_it_lacks(model, basel):
    face = Face(
        np.r_[model.random_face(3).identity[:COMPONENTS], np.zeros(len(model.identity) - COMPONENTS)],
        model.average_face().expression,
    )
    view = photographed_view(model, face)
    truth, fit = Face(face.identity[:COMPONENTS], np.zeros(0)), fit_photos(basel, [view]).face
    assert identity_distance(basel, fit, truth) < 0.8 * identity_distance(basel, basel.average_face(), truth)
    with pytest.raises(LikenessError, match="has no age"):
        fit_photos(basel, [view], FitOptions(age=30))


def test_a_model_of_two_components_is_not_strained_into_a_caricature(model):
    small = replace(model, identity=model.identity[20:22] * 3, attributes={})
    attach_responses(small, finish(derive_responses(small)))
    fits = [fit_photos(small, [photographed_view(model, model.random_face(seed))]) for seed in range(2)]
    assert np.abs([fit.face.identity for fit in fits]).max() < 1.5


def test_the_second_opening_does_no_work(basel, folder):
    assert list(open_model(folder / "micrometres.h5", folder)) == []


def test_a_converted_model_opens_without_its_source(model, tmp_path):
    finish(convert_model(write_basel(model, tmp_path / "a.h5"), tmp_path / "a.npz"))
    (tmp_path / "a.h5").unlink()
    assert responses_of(finish(open_model(tmp_path / "a.npz", tmp_path)))


@pytest.mark.slow
def test_a_response_can_be_learned_from_renders_alone(basel, folder):
    other = finish(open_model(folder / "micrometres.h5", folder))
    attach_responses(other, finish(render_responses(other, 350)))
    assert fit_share(other) < 0.8


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a.h5", "not a whole Basel"),
        ("a.zip", "not a whole ICT"),
        ("a.npz", "damaged"),
        ("a.obj", "no model"),
    ],
)
def test_what_is_no_model_is_refused(tmp_path, name, message):
    (tmp_path / name).write_text("hello")
    with pytest.raises(LikenessError, match=message):
        finish(open_model(tmp_path / name, tmp_path / "cache"))


@needs_shared
@pytest.mark.parametrize("name", ["random-l4.h5", "random-momo.h5"])
def test_a_model_that_is_no_face_opens_but_fits_no_photo(model, tmp_path, name):
    opened = finish(open_model(DATA / "basel_format" / name, tmp_path))
    with h5py.File(DATA / "basel_format" / name) as file:
        expected = file["shape/model/pcaBasis"][:, 0] * np.sqrt(file["shape/model/pcaVariance"][0])
    assert opened.identity[0].ravel() == pytest.approx(expected, abs=1e-3)
    with pytest.raises(LikenessError, match="no face landmarks"):
        fit_photos(opened, [marked_view(model, model.average_face())])


@needs_shared
@pytest.mark.slow
def test_ict_fits_photos_and_profiles_from_its_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "kit.zip", "w") as archive:
        for path in filter(lambda path: path.is_file(), ict_folder().rglob("*")):
            archive.write(path, path.relative_to(ict_folder()))
    ict = finish(open_model(tmp_path / "kit.zip", tmp_path))
    assert len(ict.identity) == 100
    assert fit_share(ict) < 0.85
    views = [photographed_view(ict, ict.random_face(1), camera_for(yaw)) for yaw in (0, 90)]
    assert all(view.camera for view in fit_photos(ict, views).views)
