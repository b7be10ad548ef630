"""Tracking: accuracy and steadiness on known performances, speed, and memory against length."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

from ..engine.geometry.transforms import Similarity, angles_from_rotation, rotation_from_angles
from ..engine.models.files import built_in_model
from ..engine.models.morphable import Face, MorphableModel
from ..engine.motion.scan_sequence import ScanFollower, track_sequence
from ..engine.motion.smoothing import Motion
from ..engine.motion.video import track_clip
from ..engine.progress import Job, finish
from ..engine.scans.alignment import SAME_PLACE
from ..engine.scans.surface import ScanSurface
from ..engine.scans.template import template_of
from ..engine.scans.wavelet_fit import WaveletFit
from ..engine.scans.wavelet_model import wavelets_of
from ..scene.motion.clips import movie_clip
from ..scene.scans.files import read_scan_file
from ..tools.downloads import sample_clip
from .cases import prepared_ict
from .films import BLINK, STILL, clip_of, filmed, performance, write_movie
from .scanners import known_scan
from .scans import run_command
from .shared_data import DATA, ict_model


def main() -> None:
    model = built_in_model()
    phone_sequence(model)
    known_sequence(model)
    frames = known_clips(model)
    with tempfile.TemporaryDirectory() as folder:
        video_speed(model, frames, Path(folder))


def phone_sequence(model: MorphableModel) -> None:
    files = sorted((DATA / "phone_scan" / "sequence").glob("*.ply"))
    track = finish(track_sequence(model, len(files), lambda index: read_scan_file(files[index]), 30))
    keys = track.motion.expressions
    moves = np.linalg.norm(np.tensordot(keys - keys.mean(0), model.expressions, 1), axis=2)
    follower, start = ScanFollower(model, track.fit), time.perf_counter()
    for path in files:
        follower.follow(read_scan_file(path))
    print(
        f"Rigid mannequin: {(time.perf_counter() - start) / len(files):.2f} s a frame with reading; "
        f"a key ranges {np.ptp(keys, axis=0).max():.2f} and a vertex strays {moves.max():.2f} mm at the most"
    )


def known_sequence(model: MorphableModel) -> None:
    truth = ict_model()
    expressions, yaws = (values[27:47] for values in performance(truth.expression_names))
    face = truth.random_face(100)
    scans = [
        known_scan(truth, replace(face, expression=keys), number, noise=0.5, placement=_turned(yaw)).scan
        for number, (keys, yaw) in enumerate(zip(expressions, yaws, strict=True))
    ]
    track = finish(track_sequence(model, len(scans), scans.__getitem__, 30))
    misses = _lip_gaps(model, track.fit.face, track.motion.expressions) - _lip_gaps(truth, face, expressions)
    print(f"Scans of speech: the gap between the lips is off by {np.abs(misses).mean():.1f} mm on average")

    wavelets, template = wavelets_of(model), template_of(model)
    fit, start, gaps = WaveletFit(wavelets, SAME_PLACE), time.perf_counter(), []
    fit.start_from(wavelets.grid.nodes.on(model.vertices(track.fit.face)))
    on_face = wavelets.grid.on_skin & (template.faceness_at(wavelets.grid.nodes) > 0.99)
    for scan, rotation, translation in zip(
        scans, track.motion.rotations, track.motion.translations, strict=True
    ):
        surface = ScanSurface(Similarity(1.0, rotation, translation).inverse().apply(scan.points))
        fit.track(surface, SAME_PLACE)
        matches = surface.match(fit.nodes, wavelets.grid.normals(fit.nodes), 10)
        gaps.append(np.where(matches.found, np.abs(matches.gaps), np.inf)[on_face])
    print(
        f"  the paper's tracker, given the poses: {(time.perf_counter() - start) / len(scans):.2f} s a "
        f"frame, median {np.median(gaps):.2f} mm from the scans"
    )


def _lip_gaps(model: MorphableModel, face: Face, expressions: np.ndarray) -> np.ndarray:
    lips = model.landmark_points("lip_upper_inner", "lip_lower_inner")
    heights = np.array(
        [lips.on(model.vertices(replace(face, expression=keys)))[:, 1] for keys in expressions]
    )
    return heights[:, 0] - heights[:, 1]


def _turned(yaw: float) -> Similarity:
    return Similarity(1.0, rotation_from_angles(yaw), np.zeros(3))


def jitter(model: MorphableModel, motion: Motion) -> float:
    """The mean mm that a landmark moves from one frame to the next, while the face is still."""
    points = model.landmarks.on(model.mean) + np.tensordot(
        motion.expressions, model.landmarks.on(model.expressions), 1
    )
    points = points @ motion.rotations.transpose(0, 2, 1) + motion.translations[:, None]
    return float(np.linalg.norm(np.diff(points[STILL], axis=0), axis=2).mean())


def known_clips(model: MorphableModel) -> list[Image.Image]:
    expressions, yaws = performance(model.expression_names)
    jaw, blink = (model.expression_names.index(name) for name in ("jawOpen", "eyeBlinkLeft"))
    rows = []
    for seed in range(100, 104):
        frames = filmed(prepared_ict(), seed)
        raw, motion = (finish(track_clip(model, clip_of(frames), amount)).motion for amount in (0.0, 1.0))
        turned = np.array([angles_from_rotation(rotation)[0] for rotation in motion.rotations])
        jaw_error = np.abs(motion.expressions - expressions)[:, jaw].mean()
        peak = motion.expressions[BLINK, blink]
        rows.append(
            [jitter(model, raw), jitter(model, motion), peak, jaw_error, np.abs(turned - yaws).mean()]
        )
    print(
        "Rendered clips: jitter {:.2f} mm a frame unsmoothed and {:.2f} smoothed; a blink peaks at {:.2f}; "
        "jawOpen is off by {:.2f} and yaw by {:.1f}°".format(*np.mean(rows, 0))
    )
    return frames


def video_speed(model: MorphableModel, frames: list[Image.Image], folder: Path) -> None:
    there_and_back = frames + frames[::-1]
    movies = [sample_clip()]
    for size in ((1280, 720), (1920, 1080)):
        movies.append(write_movie(folder / f"{size[1]}p.mp4", there_and_back, size))
    for path in movies:
        with movie_clip(path) as clip:
            start = time.perf_counter()
            first = _time_of_first_frame(job := track_clip(model, clip))
            finish(job)
            rate = clip.count / (time.perf_counter() - first)
            print(f"{path.name}, {clip.size}: {rate:.0f} frames a second after {first - start:.1f} s")
    for laps in (1, 8):
        path = write_movie(folder / "long.mp4", there_and_back * laps, (640, 360))
        seconds, megabytes = run_command("track", path, "-o", folder / "out.blend")
        print(
            f"{laps * len(there_and_back)} frames of 360p: the whole command {seconds:.1f} s, {megabytes} MB"
        )


def _time_of_first_frame(job: Job[object]) -> float:
    while not next(job).label.startswith("Tracking"):
        pass
    return time.perf_counter()


if __name__ == "__main__":
    main()
