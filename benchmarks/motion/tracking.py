"""Tracking: accuracy and steadiness on known performances, speed, and memory against length."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image

from ...engine.geometry.mesh import closest_points
from ...engine.geometry.transforms import Similarity, angles_from_rotation, rotation_from_angles
from ...engine.models.files import built_in_model
from ...engine.models.morphable import Face, MorphableModel
from ...engine.motion.scan_sequence import ScanFollower, ScanTrack, track_sequence
from ...engine.motion.smoothing import Motion
from ...engine.motion.video import track_clip
from ...engine.progress import Job, finish
from ...engine.scans.surface import ScanSurface
from ...engine.scans.template import template_of
from ...scene.motion.clips import movie_clip
from ...scene.scans.files import read_scan_file
from ...tools.downloads import sample_clip
from ...tools.synthetic.films import BLINK, STILL, clip_of, filmed, performance, write_movie
from ...tools.synthetic.scanners import KnownScan, known_scan
from ..fitting.cases import prepared_ict
from ..scans.scan_fit import run_command
from ..shared_data import DATA, ict_model


def main() -> None:
    model = built_in_model()
    phone_sequence(model)
    known_sequence(model)
    frames = known_clips(model)
    with tempfile.TemporaryDirectory() as folder:
        video_speed(model, frames, Path(folder))


def phone_sequence(model: MorphableModel) -> None:
    files = sorted((DATA / "phone_scan" / "sequence").glob("*.ply"))
    scans = [read_scan_file(path) for path in files]
    track = finish(track_sequence(model, len(scans), scans.__getitem__, 30, wavelets=True))
    follower, start = ScanFollower(model, track.fit), time.perf_counter()
    for path in files:
        follower.follow(read_scan_file(path))
    print(
        f"Rigid mannequin: {(time.perf_counter() - start) / len(files):.2f} s a frame with reading; "
        f"a key ranges {np.ptp(track.motion.expressions, axis=0).max():.2f} at the most"
    )
    template = template_of(model)
    central = template.samples[template.central]
    for method, heads in tracked_heads(model, track).items():
        strays, gaps = np.linalg.norm(heads - heads.mean(0), axis=2), []
        for vertices, scan, pose in zip(heads, scans, _poses(track), strict=True):
            surface = ScanSurface(pose.inverse().apply(scan.points / track.fit.placement.scale))
            matches = surface.match(central.on(vertices), template.normals(vertices, central), 5)
            gaps.append(np.abs(matches.gaps[matches.found]).mean())
        print(f"  {method}: {np.mean(gaps):.2f} mm from the scans; a vertex strays {strays.max():.2f} mm")


def known_sequence(model: MorphableModel) -> None:
    truth = ict_model()
    expressions, yaws = (values[27:47] for values in performance(truth.expression_names))
    face = truth.random_face(100)
    known = [
        known_scan(truth, replace(face, expression=keys), number, noise=0.5, placement=_turned(yaw))
        for number, (keys, yaw) in enumerate(zip(expressions, yaws, strict=True))
    ]
    track = finish(track_sequence(model, len(known), lambda index: known[index].scan, 30, wavelets=True))
    misses = _lip_gaps(model, track.fit.face, track.motion.expressions) - _lip_gaps(truth, face, expressions)
    print(f"Scans of speech: the gap between the lips is off by {np.abs(misses).mean():.1f} mm on average")
    for method, errors in surface_errors(model, track, truth, known).items():
        most = np.quantile(errors, 0.95)
        print(f"  {method}: {errors.mean():.2f} mm from the true face, and 95% of it within {most:.2f} mm")


def tracked_heads(model: MorphableModel, track: ScanTrack) -> dict[str, np.ndarray]:
    """(frames, vertices, 3) in head space, without the wavelets' correctives and with them."""
    keyed = np.array(
        [model.vertices(replace(track.fit.face, expression=keys)) for keys in track.motion.expressions]
    )
    assert track.correctives
    shapes, weights = track.correctives
    return {"keys": keyed, "wavelets": keyed + np.tensordot(weights, shapes, 1)}


def surface_errors(
    model: MorphableModel, track: ScanTrack, truth: MorphableModel, known: list[KnownScan]
) -> dict[str, np.ndarray]:
    """(frames, points) mm from the true face to the tracked head, for scans in mm."""
    triangles, true = template_of(model).triangles, template_of(truth)
    on_face = true.samples[true.faceness_at(true.samples) > 0.99][::2]
    errors = {}
    for method, heads in tracked_heads(model, track).items():
        rows = []
        for vertices, frame, pose in zip(heads, known, _poses(track), strict=True):
            points = pose.inverse().apply(frame.placement.apply(on_face.on(frame.vertices)))
            rows.append(
                np.linalg.norm(closest_points(vertices, triangles, points, 8).on(vertices) - points, axis=1)
            )
        errors[method] = np.array(rows)
    return errors


def _poses(track: ScanTrack) -> list[Similarity]:
    return [
        Similarity(1.0, *pose) for pose in zip(track.motion.rotations, track.motion.translations, strict=True)
    ]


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
