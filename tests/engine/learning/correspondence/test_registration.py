from dataclasses import replace

import numpy as np
import pytest
from support.shared_data import DATA, needs_shared

from likeness.benchmarks.learning.registration import errors_of, known_scans
from likeness.engine.errors import LikenessError
from likeness.engine.learning.correspondence.capture import Capture
from likeness.engine.learning.correspondence.registration import RawScan, Registrar
from likeness.engine.learning.correspondence.store import Store
from likeness.engine.learning.correspondence.target import Target
from likeness.engine.learning.correspondence.unfolding import folded
from likeness.engine.progress import finish
from likeness.scene.scans.files import read_scan_file


@pytest.fixture(scope="module")
def registrar(model, tmp_path_factory):
    return Registrar(model, Store(tmp_path_factory.mktemp("registrations")))


def unreadable():
    raise LikenessError("broken.ply is damaged")


def test_an_interrupted_run_resumes_and_a_bad_scan_is_named(model, registrar, monkeypatch):
    scans, skipped = known_scans(model, range(2)), {}
    job = registrar.register(scans, 0, skipped)
    while "scan1" not in next(job).label:
        pass
    job.close()

    fitted, by_fit = [], Target.by_fit
    monkeypatch.setattr(Target, "by_fit", lambda target: fitted.append(target) or by_fit(target))
    scans = [scans[0]._replace(read=unreadable), RawScan("broken", unreadable, lambda: "broken"), scans[1]]
    done = finish(registrar.register(scans, 0, skipped))
    assert [one.scan.name for one in done] == ["scan0", "scan1"] and len(fitted) == 1
    assert skipped == {"broken": "broken.ply is damaged"}
    assert errors_of(model, range(2), registrar, done).mean() < 0.7
    skin = model.part_mask("skin") & (model.mean[:, 2] > 60)
    assert all(0.5 < one.registration.seen[skin].mean() < 0.97 for one in done)
    assert not any(one.registration.seen[model.part_mask("teeth")].any() for one in done)


def test_a_damaged_entry_is_no_entry(tmp_path):
    store = Store(tmp_path)
    store.put("key", Capture(*[np.arange(3)] * 6))
    assert store.get("key", Capture).fitted.tolist() == [0, 1, 2]
    (tmp_path / "key.npz").write_bytes((tmp_path / "key.npz").read_bytes()[:200])
    assert store.get("key", Capture) is None


@pytest.mark.slow
def test_every_method_finds_the_correspondence_and_bootstrapping_improves_it(model, registrar):
    seeds, errors = range(4), {}
    for method, rounds in (("fit", 0), ("planar", 0), ("flow", 0), ("flow", 1)):
        chosen = replace(registrar, method=method)
        done = finish(chosen.register(known_scans(model, seeds), rounds, {}))
        errors[method, rounds] = errors_of(model, seeds, chosen, done).mean()
    assert errors["fit", 0] < 0.8
    assert errors["planar", 0] < 2
    # Flow alone starts from the average face and has only depth to follow. It is 2.2 mm off on these four
    # and 1.9 on sixty, so it cannot be held to 2; it is bootstrapped by default, and that result can.
    assert errors["flow", 0] < 2.5 and errors["flow", 1] < 0.9
    assert errors["flow", 1] < 0.7 * errors["flow", 0]


@pytest.mark.slow
@needs_shared
def test_the_real_scans_register_without_folds(model, registrar, scene):
    paths = sorted(DATA.glob("scans/*/original/*.obj")) + sorted(DATA.glob("scans/*/damaged.ply"))
    scans = [RawScan(str(path), lambda path=path: read_scan_file(path), path.as_uri) for path in paths]
    for method, rounds in (("fit", 0), ("planar", 0), ("flow", 1)):
        done = finish(replace(registrar, method=method).register(scans, rounds, {}))
        assert [len(folded(model, one.registration.vertices)) for one in done] == [0] * 6
