"""Scan fitting: accuracy, the wavelets against their baselines, speed and memory."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...engine.appearance.visibility import solid_triangles
from ...engine.geometry.transforms import Similarity
from ...engine.models.files import built_in_model
from ...engine.models.morphable import MorphableModel
from ...engine.progress import finish
from ...engine.scans.alignment import align
from ...engine.scans.multilinear import Multilinear
from ...engine.scans.scan_fit import fit_scan
from ...engine.scans.wavelet_model import stored_wavelets, train_wavelets, training_nodes, wavelets_of
from ...scene.scans.files import read_scan_file
from ...tools.synthetic.scanners import COVER_RADIUS_MM, known_scan, true_errors, write_ply
from ..fitting.scoring import mesh_distances
from ..shared_data import DATA, SCANS, ict_model
from .baselines import GlobalFit, GridLandmarks, LandmarkWaveletFit, train_global, train_local_pca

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
    against_baselines(model)
    without_wavelets(model)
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
                _score(one, solid_triangles(model)[0], name) for one in (vertices - face.detail, vertices)
            )
            print(f"  {name} {path.suffix}: sliders alone {_show(sliders)}; with Detail {_show(whole)}")


def against_baselines(model: MorphableModel) -> None:
    """Each method alone, from its own mean: after the paper's landmark step, and given a pose instead."""
    wavelets = wavelets_of(model)
    grid = wavelets.grid
    nodes = training_nodes(model, grid.nodes)
    start = time.perf_counter()
    train_wavelets(grid, nodes)
    print(f"Damaged scans, means of the three (the wavelets train in {time.perf_counter() - start:.1f} s)")
    local, whole = train_local_pca(grid, nodes), train_global(nodes)
    methods: dict[str, Callable[[Similarity], LandmarkWaveletFit | GlobalFit]] = {
        "wavelets": lambda pose: LandmarkWaveletFit(wavelets, pose),
        "wavelets, no smoothing": lambda pose: LandmarkWaveletFit(wavelets, pose, 0.0),
        "local PCA": lambda pose: LandmarkWaveletFit(local, pose),
        "local PCA, no smoothing": lambda pose: LandmarkWaveletFit(local, pose, 0.0),
        "global multilinear": lambda pose: GlobalFit(grid, whole, pose),
    }
    results: dict[str, list[np.ndarray]] = {label: [] for label in methods}
    for name in SCANS:
        _, _, fitter, placed = finish(align(model, read_scan_file(DATA / "scans" / name / "damaged.ply")))
        assert fitter.anchors is not None
        landmarks = GridLandmarks.at(
            grid, model.landmark_points(*fitter.anchors.names), fitter.anchors.points
        )
        for label, make in methods.items():
            fits = make(placed.pose), make(placed.pose)
            fits[0].fit_landmarks(landmarks)
            for fit in fits:
                fit.fit_scan(fitter.surface, landmarks._replace(weight=_DETECTED_WEIGHT))
            results[label].append(np.array([_score(fit.nodes, grid.triangles, name) for fit in fits]))
    for label, rows in results.items():
        marked, posed = map(_show, np.mean(rows, 0))
        print(f"  {label}: from the landmarks {marked}; from the aligned pose {posed}")


def without_wavelets(model: MorphableModel) -> None:
    """What the wavelets add between the linear fit and completion."""
    still = replace(wavelets_of(model), models=Multilinear(*map(np.zeros_like, wavelets_of(model).models)))
    held, rows = replace(model, wavelets=stored_wavelets(still, model)), []
    for name in SCANS:
        scan = read_scan_file(DATA / "scans" / name / "damaged.ply")
        faces = [finish(fit_scan(one, scan)).face for one in (model, held)]
        rows.append([_score(model.vertices(face), solid_triangles(model)[0], name) for face in faces])
    print("  the whole fit: {}; with the wavelets held still {}".format(*map(_show, np.mean(rows, 0))))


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
            whole, megabytes = min(
                run_command("scan", path, "-o", path.with_suffix(".blend")) for _ in range(2)
            )
        print(f"{count:,} points: the fit {seconds:.1f} s; the whole command {whole:.1f} s, {megabytes} MB")
