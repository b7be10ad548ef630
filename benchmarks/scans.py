"""Scan fitting: accuracy, the wavelets against their baselines, speed and memory."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..engine.model.files import built_in_model
from ..engine.model.morphable import MorphableModel
from ..engine.progress import finish
from ..engine.scans.alignment import SAME_PLACE, align
from ..engine.scans.baselines import GlobalFit, train_global, train_local_pca
from ..engine.scans.scan_fit import fit_scan
from ..engine.scans.wavelet_fit import GridLandmarks, WaveletFit
from ..engine.scans.wavelet_model import train_on_nodes, training_nodes, wavelets_of
from ..scene.scan_files import read_scan_file
from .scanners import COVER_RADIUS_MM, known_scan, true_errors, write_ply
from .scoring import mesh_distances
from .shared_data import DATA, SCANS, ict_model

_DETECTED_WEIGHT = 0.01  # ρ_L in the surface step; the paper's 1 suits landmarks that were placed exactly
_MEASURE = """
import sys
from likeness.cli import main
main(sys.argv[1:])
print(int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) // 1024)
"""


def main() -> None:
    model = built_in_model()
    real_scans(model)
    baselines(model)
    known_faces(model)
    speed(model)


def run_command(*arguments: object) -> tuple[float, int]:
    """Seconds and peak megabytes of `likeness` in a process of its own, on Linux."""
    start = time.perf_counter()
    command = [sys.executable, "-c", _MEASURE, *map(str, arguments)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return time.perf_counter() - start, next(int(line) for line in printed.splitlines() if line.isdigit())


def _score(vertices: np.ndarray, triangles: np.ndarray, name: str) -> np.ndarray:
    errors = mesh_distances(vertices, triangles, np.loadtxt(DATA / "scans" / name / "face_points.xyz"))
    return np.array([np.median(errors), (errors < 1).mean()])


def _show(score: np.ndarray) -> str:
    return f"{score[0]:.2f} mm, {score[1]:.1%}"


def real_scans(model: MorphableModel) -> None:
    print("Real scans: the median distance, and the share under 1 mm")
    for name in SCANS:
        folder = DATA / "scans" / name
        for path in (next(folder.glob("original/*.obj")), folder / "damaged.ply"):
            face = finish(fit_scan(model, read_scan_file(path))).face
            vertices = model.vertices(face)
            sliders, whole = (
                _score(one, model.triangles, name) for one in (vertices - face.detail, vertices)
            )
            print(f"  {name} {path.suffix}: sliders alone {_show(sliders)}; with Detail {_show(whole)}")


def baselines(model: MorphableModel) -> None:
    """Each method as in the paper: from its own mean and the same landmarks, with nothing before or after."""
    wavelets = wavelets_of(model)
    grid = wavelets.grid
    nodes = training_nodes(model, grid.nodes)
    start = time.perf_counter()
    train_on_nodes(grid, nodes)
    print(f"Damaged scans, means of the three (the wavelets train in {time.perf_counter() - start:.1f} s)")
    local, whole = train_local_pca(grid, nodes), train_global(nodes)
    methods: dict[str, Callable[[], WaveletFit | GlobalFit]] = {
        "wavelets": lambda: WaveletFit(wavelets, SAME_PLACE),
        "wavelets, no smoothing": lambda: WaveletFit(wavelets, SAME_PLACE, 0.0),
        "local PCA": lambda: WaveletFit(local, SAME_PLACE),
        "global multilinear": lambda: GlobalFit(grid, whole, SAME_PLACE),
    }
    results: dict[str, list[np.ndarray]] = {label: [] for label in methods}
    for name in SCANS:
        alignment = finish(align(model, read_scan_file(DATA / "scans" / name / "damaged.ply")))
        anchors = alignment.fitter.anchors
        assert anchors is not None
        landmarks = GridLandmarks.at(grid, model.landmark_points(*anchors.names), anchors.points)
        for label, make in methods.items():
            start, fit = time.perf_counter(), make()
            fit.fit_landmarks(landmarks)
            fit.fit_surface(alignment.fitter.surface, landmarks._replace(weight=_DETECTED_WEIGHT))
            seconds = time.perf_counter() - start
            results[label].append(np.append(_score(fit.nodes, grid.triangles, name), seconds))
    for label, rows in results.items():
        print(f"  {label}: {_show(np.mean(rows, 0))}, {np.mean(rows, 0)[2]:.1f} s")


def known_faces(model: MorphableModel) -> None:
    print("ICT faces with 0.5 mm of noise, a hole and a cover: mm from the true surface")
    truth = ict_model()
    for height in (5.0, 15.0):
        rows = []
        for seed in range(100, 106):
            known = known_scan(truth, truth.random_face(seed), seed, noise=0.5, hole=16, cover=height)
            points, errors = true_errors(truth, known, model, finish(fit_scan(model, known.scan)))
            in_hole = errors[np.linalg.norm(points - known.hole, axis=1) < 16]
            covered = errors[np.linalg.norm(points - known.cover, axis=1) < COVER_RADIUS_MM]
            rows.append([np.median(errors), in_hole.mean(), covered.mean(), covered.max()])
        median, hole, cover, _ = np.mean(rows, 0)
        print(
            f"  cover {height:.0f} mm high: median {median:.2f}, mean in the hole {hole:.2f}, "
            f"mean under the cover {cover:.2f}, worst there {np.max(rows, 0)[3]:.2f}"
        )


def speed(model: MorphableModel) -> None:
    truth = ict_model()
    for count in (100_000, 2_000_000):
        scan = known_scan(truth, truth.random_face(100), count=count, noise=0.3).scan
        start = time.perf_counter()
        finish(fit_scan(model, scan))
        seconds = time.perf_counter() - start
        with tempfile.TemporaryDirectory() as folder:
            path = write_ply(Path(folder) / "scan.ply", scan)
            whole, megabytes = run_command("scan", path, "-o", path.with_suffix(".blend"))
        print(f"{count:,} points: the fit {seconds:.1f} s; the whole command {whole:.1f} s, {megabytes} MB")


if __name__ == "__main__":
    main()
