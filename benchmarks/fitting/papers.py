"""The experiments of Blanz and Vetter 2002 and of Gong and Wang 2009, on faces outside the training set.

As in the papers, a model is learned from some faces and tested on others, all drawn from the built-in one.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ...engine.fitting.dynamic import DCDM_SHARE, solve_dcdm, solve_sdm
from ...engine.fitting.srsd import solve_srsd
from ...engine.geometry.mesh import triangle_normals
from ...engine.geometry.rbf import interpolate_rbf
from ...engine.geometry.transforms import unit
from ...engine.landmarks.names import IBUG_68, SETS
from ...engine.models.files import built_in_model
from ...engine.models.morphable import combine
from ..shared_data import ROOT

_NOISE_MM = 1.0


class Study(NamedTuple):
    mean: np.ndarray
    basis: np.ndarray
    triangles: np.ndarray
    faces: np.ndarray  # to test on
    salient: np.ndarray  # vertices, the 17 first

    def points(self, count: int) -> np.ndarray:
        drawn = np.random.default_rng(count).choice(len(self.mean), count, replace=False)
        return self.salient[:count] if count < 30 else drawn

    def seen(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """From the front: x and y."""
        return values[..., points, :2].reshape(*values.shape[:-2], -1)

    def shape(self, identity: np.ndarray) -> np.ndarray:
        return self.mean + combine(identity, self.basis)

    def errors(self, shape: np.ndarray, face: np.ndarray) -> list[float]:
        """Euclidean, derivative and normal distance (Gong and Wang, equations 14 to 16)."""
        corners = (shape - face)[self.triangles]
        normals = [unit(triangle_normals(vertices, self.triangles)) for vertices in (shape, face)]
        differences = (shape - face, corners - np.roll(corners, 1, 1), normals[0] - normals[1])
        return [float(np.linalg.norm(difference, axis=-1).mean()) for difference in differences]


def _study(training: int, testing: int) -> Study:
    model, random = built_in_model(), np.random.default_rng(0)
    triangles = model.part_triangles("skin")
    triangles = triangles[
        (np.linalg.norm(model.mean - model.mean_landmarks("nose_tip"), axis=1) < 115)[triangles].all(1)
    ]
    used, triangles = np.unique(triangles, return_inverse=True)
    draws = random.standard_normal((training + testing, len(model.identity)))
    faces = model.mean[used] + np.tensordot(draws, model.identity[:, used], 1)
    mean = faces[:training].mean(0)
    _, strengths, axes = np.linalg.svd((faces[:training] - mean).reshape(training, -1), full_matrices=False)
    basis = (axes * strengths[:, None] / np.sqrt(training))[:-1].reshape(training - 1, -1, 3)
    marks = model.mean_landmarks(*dict.fromkeys([*SETS["17"], *IBUG_68[17::3]]))
    salient = np.linalg.norm(mean - marks[:, None], axis=2).argmin(1)
    return Study(mean, basis, triangles.reshape(-1, 3), faces[training:], salient)


def blanz_vetter(figure: Figure) -> None:
    study, etas = _study(100, 100), np.logspace(-2, 3, 11)
    average = np.linalg.norm(study.faces - study.mean, axis=2).mean()
    print(f"Blanz and Vetter; the average face is {average:.2f} mm off")
    print("| Points | Noise σ, mm | η = 0 | Best η | Error there, mm |")
    for axes, noise in zip(figure.subplots(1, 2, sharey=True), (0.0, 2 * _NOISE_MM), strict=True):
        for count in (17, 50, 1000):
            points = study.points(count)
            measured = study.seen(study.faces - study.mean, points)
            measured += np.random.default_rng(1).normal(0, noise, measured.shape)
            # The solve is linear, so it is made once, for unit measurements along Q's own axes.
            reduced = study.seen(study.basis, points).T
            frame = np.linalg.qr(reduced)[0]
            errors = []
            for eta in (0, *etas):
                solver = np.array([solve_srsd(frame.T @ reduced, row, eta) for row in np.eye(frame.shape[1])])
                shapes = study.mean + np.tensordot(measured @ frame @ solver, study.basis, 1)
                errors.append(np.linalg.norm(shapes - study.faces, axis=2).mean())
            best = int(np.argmin(errors[1:]))
            print(f"| {count} | {noise:g} | {errors[0]:.2f} | {etas[best]:.2g} | {errors[best + 1]:.2f} |")
            axes.semilogx(etas, errors[1:], label=f"{count} points")
        axes.axhline(average, color="grey", linestyle=":", label="average face")
        axes.set(
            title=f"Noise σ = {noise:g} mm", xlabel="η", ylabel="mean error, mm", ylim=(0, 1.3 * average)
        )
    axes.legend(loc="lower right", ncols=2, fontsize=8)


def _methods(study: Study, points: np.ndarray, eta: float) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
    components = 35 if len(points) == 18 else 50
    reduced = study.seen(study.basis, points).T * (np.arange(len(study.basis)) < components)

    def rbf(shape: np.ndarray, measured: np.ndarray) -> np.ndarray:
        left = (measured - study.seen(shape - study.mean, points)).reshape(-1, 2)
        return shape + interpolate_rbf(shape[points], np.pad(left, ((0, 0), (0, 1))), shape)

    def dcdm(measured: np.ndarray) -> np.ndarray:
        return study.shape(solve_dcdm(reduced, measured, eta, components))

    def srsd_as_many(measured: np.ndarray) -> np.ndarray:
        count = np.count_nonzero(solve_dcdm(reduced, measured, eta, components))
        return study.shape(solve_srsd(reduced * (np.arange(len(study.basis)) < count), measured, eta))

    return {
        "SDM": lambda measured: study.shape(solve_sdm(reduced, measured, components)),
        "SRSD": lambda measured: study.shape(solve_srsd(reduced, measured, eta)),
        "SRSD, as many components as DCDM": srsd_as_many,
        "DCDM": dcdm,
        "DDF": lambda measured: DCDM_SHARE * dcdm(measured) + (1 - DCDM_SHARE) * rbf(study.mean, measured),
        "DCDM + RBF": lambda measured: rbf(dcdm(measured), measured),
    }


def gong_wang(figure: Figure) -> None:
    study, counts = _study(200, 30), (18, 29, 44, 80, 160, 200)
    for eta, row in zip((1e-4, _NOISE_MM**2), figure.subplots(2, 3), strict=True):
        table: dict[str, list[np.ndarray]] = {}
        seconds = {}
        for count in counts:
            points = study.points(count)
            measurements = study.seen(study.faces - study.mean, points)
            measurements += np.random.default_rng(2).normal(0, _NOISE_MM, measurements.shape)
            for name, method in _methods(study, points, eta).items():
                start = time.perf_counter()
                shapes = [method(measured) for measured in measurements]
                seconds[name, count] = (time.perf_counter() - start) / len(shapes)
                table.setdefault(name, []).append(np.mean([*map(study.errors, shapes, study.faces)], 0))
        print(f"Gong and Wang, η = {eta:g}\n| Points |", " | ".join(map(str, counts)), "| ms at 29 |")
        for name, errors in table.items():
            print(
                f"| {name} |",
                " | ".join(f"{e[0]:.2f}" for e in errors),
                f"| {1000 * seconds[name, 29]:.1f} |",
            )
            for axes, values, measure in zip(
                row, np.transpose(errors), ("Euclidean, mm", "Derivative, mm", "Normal"), strict=True
            ):
                axes.loglog(counts, values, ".-", label=name)
                axes.set(title=f"{measure}; η = {eta:g}", xlabel="points")
                axes.set_xticks(counts[:-1], [str(count) for count in counts[:-1]])
                axes.set_xticks([], minor=True)
    axes.legend(fontsize=7)


def main() -> None:
    for experiment, size in ((blanz_vetter, (9, 3.2)), (gong_wang, (11, 6))):
        figure = Figure(size, dpi=80, layout="constrained")
        experiment(figure)
        (ROOT / "out").mkdir(exist_ok=True)
        figure.savefig(ROOT / "out" / f"{experiment.__name__}.png")
