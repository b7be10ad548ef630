"""Model learning: correspondence, the review, speed and memory (see docs/learning-methods.md)."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from ...engine.landmarks.networks import BUNDLED
from ...engine.learning.correspondence.registration import RawScan, Registrar
from ...engine.learning.correspondence.store import Store
from ...engine.learning.correspondence.unfolding import folded
from ...engine.learning.report.page import report_page
from ...engine.learning.training.building import build_model
from ...engine.learning.training.framing import frame_examples
from ...engine.learning.training.gathering import HeadMesh, HeadSource, gather_heads
from ...engine.learning.training.review import learn_and_review
from ...engine.learning.training.summary import summarise
from ...engine.learning.training.topology import Topology
from ...engine.models.files import built_in_model, save_model
from ...engine.models.morphable import MorphableModel
from ...engine.progress import finish
from ...tools.synthetic.scanners import random_placement
from ..fitting.cases import prepared_ict
from ..shared_data import CACHE, DATA
from ..timing import peak_megabytes
from .heads import FAULTS, patchy, spoiled, write_obj
from .registration import drawn_face, errors_of, known_scans

SEEDS = range(60)  # the methods were tuned on seeds from 1000
_HEAD_NOISE_MM, _VERTICES = 0.1, 25_000


def main() -> None:
    correspondence("fit", 1)
    correspondence("planar", 0)
    correspondence("flow", 2)
    correspondence("flow", 1, template_heads=0)
    review()
    real_scans()
    speed(0.0)
    speed(0.3)
    subprocess.run([sys.executable, "-c", f"from {__spec__.name} import memory; memory()"], check=True)


def _registrar(method: str) -> Registrar:
    """Delete .cache/learning after changing a method."""
    return Registrar(built_in_model(), Store(CACHE / "learning"), method)


def correspondence(method: str, rounds: int, template_heads: float = Registrar.template_heads) -> None:
    truth, registrar = prepared_ict(), replace(_registrar(method), template_heads=template_heads)
    done = finish(registrar.register(known_scans(truth, SEEDS), 0, {}))
    for number in range(rounds + 1):
        done = finish(registrar.bootstrap(done)) if number else done
        errors = errors_of(truth, SEEDS, registrar, done)
        print(
            f"{method}, {number} rounds, template as {template_heads:g} heads: {len(done)} scans, "
            f"mean {errors.mean():.2f} mm, 95th percentile {np.quantile(errors, 0.95):.2f}, "
            f"worst scan {errors.mean(1).max():.2f}",
            flush=True,
        )


def review() -> None:
    """Five times over, three of the registered scans are spoiled."""
    registrar = _registrar("fit")
    done = finish(registrar.register(known_scans(prepared_ict(), SEEDS), 0, {}))
    for first in range(0, 15, 3):
        examples = registrar.examples(done)
        for index, fault in enumerate(FAULTS, first):
            examples.vertices[index] = spoiled(registrar.model, examples.vertices[index], fault)
        flagged = np.array([bool(one.faults) for one in finish(learn_and_review(examples, 100))[1]])
        planted = flagged[first : first + 3]
        print(
            f"Flagged of {FAULTS}: {planted}; of the other {len(done) - 3}: {flagged.sum() - planted.sum()}"
        )


def real_scans() -> None:
    """Timed from the file, with nothing cached of the scan."""
    from ...scene.scans.files import read_scan_file

    paths = [*sorted(DATA.glob("scans/*/original/*.obj")), *sorted(DATA.glob("scans/*/damaged.ply"))]
    scans = [RawScan(str(path), partial(read_scan_file, path), path.read_bytes) for path in paths]
    for method, rounds in (("fit", 0), ("planar", 0), ("flow", 1)):
        with tempfile.TemporaryDirectory() as folder:
            registrar, start = Registrar(built_in_model(), Store(Path(folder)), method), time.perf_counter()
            done = finish(registrar.register(scans, rounds, {}))
            seconds = (time.perf_counter() - start) / len(scans)
        folds = [len(folded(registrar.model, one.registration.vertices)) for one in done]
        print(f"Real scans by {method}: {seconds:.1f} s each, folded triangles {folds}", flush=True)


@cache
def _dense_ict() -> MorphableModel:
    """With a vertex put in the middle of enough quads to make 25,000."""
    ict = prepared_ict()
    split = (ict.sizes == 4) & (np.cumsum(ict.sizes == 4) <= _VERTICES - len(ict.mean))
    gone = np.repeat(split, ict.sizes)
    quads, uvs = ict.corners[gone].reshape(-1, 4), np.asarray(ict.uvs)[gone].reshape(-1, 4, 2)
    middles = np.repeat(np.arange(len(ict.mean), _VERTICES)[:, None], 4, 1)
    fans = np.stack([uvs, np.roll(uvs, -1, 1), uvs.mean(1, keepdims=True).repeat(4, 1)], 2)
    return replace(
        ict,
        mean=np.vstack([ict.mean, ict.mean[quads].mean(1)]),
        identity=np.hstack([ict.identity, ict.identity[:, quads].mean(2)]),
        expressions=np.zeros((0, _VERTICES, 3), np.float32),
        corners=np.r_[ict.corners[~gone], np.dstack([quads, np.roll(quads, -1, 1), middles]).ravel()],
        sizes=np.r_[ict.sizes[~split], np.full(quads.size, 3)],
        uvs=np.vstack([np.asarray(ict.uvs)[~gone], fans.reshape(-1, 2)]),
    )


def _head(seed: int) -> np.ndarray:
    """Posed, in metres."""
    face = drawn_face(_dense_ict(), seed)
    return random_placement(seed).apply(
        face + np.random.default_rng(seed).normal(0, _HEAD_NOISE_MM, face.shape)
    )


def speed(missing: float, heads: int = 200) -> None:
    """The whole command on OBJ files, in a new process."""
    model = _dense_ict()
    with tempfile.TemporaryDirectory() as folder:
        for seed, seen in enumerate(patchy(model.mean, heads, missing)):
            write_obj(Path(folder) / f"{seed}.obj", model, _head(seed), seen)
        code = f"import sys; from {__package__.partition('.')[0]}.cli import main; sys.exit(main())"
        command = [sys.executable, "-c", code, "learn", folder, "-o", f"{folder}/model.npz"]
        for flags in ([], ["--no-report"])[: 1 if missing else 2]:
            start = time.perf_counter()
            subprocess.run([*command, *flags], check=True)
            seconds = time.perf_counter() - start
            print(f"{heads} heads, {missing:.0%} missing {' '.join(flags)}: {seconds:.0f} s", flush=True)


def memory(heads: int = 2000) -> None:
    """Every step but reading files. It needs a process of its own."""
    topology = Topology.of(_dense_ict())

    def reader(seed: int) -> Callable[[], HeadMesh]:
        return lambda: HeadMesh(_head(seed), topology)

    start, sources = time.perf_counter(), [HeadSource(str(seed), reader(seed)) for seed in range(heads)]
    examples = finish(
        frame_examples(finish(gather_heads(sources, topology, True, {})), built_in_model(), BUNDLED)
    )
    training = finish(build_model("many", examples, 100, {}, False, []))
    page = finish(report_page(training, summarise(training, "registered", {}, [], [])))
    with tempfile.TemporaryDirectory() as folder:
        save_model(training.model, Path(folder) / "many.npz")
    print(
        f"{heads} heads: {peak_megabytes() / 1024:.2f} GB at the peak, {time.perf_counter() - start:.0f} s, "
        f"a report of {len(page) / 1e6:.0f} MB, {sum(bool(one.faults) for one in training.reviews)} flagged"
    )
