"""Refine and Bake Texture: speed, memory, and what they recover."""

import time
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...engine.appearance.colour import colour_model
from ...engine.appearance.matching.refine import refine
from ...engine.appearance.regions import Layout
from ...engine.appearance.shots import Shot
from ...engine.appearance.texturing.atlas import Atlas, texture_uvs
from ...engine.appearance.texturing.baking import DELIGHT, bake
from ...engine.fitting.photo_fit import fit_photos
from ...engine.geometry.camera import orbit_camera
from ...engine.geometry.transforms import fit_similarity, unit
from ...engine.models.files import built_in_model
from ...engine.models.morphable import Face
from ...engine.progress import finish
from ...engine.srgb import TO_LINEAR
from ...scene.exporting.blend import clear_scene
from ...scene.models.head import read_face
from ...tasks import appearance
from ...tasks.fitting.reconstruct import fit
from ...tasks.models.heads import new_head
from ..fitting.cases import Case, detected_view, rendered_case, scan_case
from ..fitting.scoring import face_error
from ..shared_data import DATA, SCANS
from ..timing import peak_megabytes
from .studio import photograph

VIEWS = ("front", "left_3quarter", "right_3quarter", "left_profile", "right_profile")
LAMPS = unit(np.array([(0.8, 0.4, 1.0), (-0.7, 0.6, 1.0)]))
_PICTURE = 400


def speed() -> None:
    """Whole tasks in Blender, on London photos of 1350 × 1350. The peak is the process's so far."""
    photos = [DATA / "london" / "005" / f"{view}.jpg" for view in VIEWS]
    clear_scene()
    one, five = fit(photos[:1], refine=False), fit(photos, refine=False)
    tasks = {
        "Refine, one photo": lambda: appearance.refine(one),
        "2K bake, one photo": lambda: appearance.bake_texture(one),
        "2K bake, five photos": lambda: appearance.bake_texture(five),
        "Refine, five photos": lambda: appearance.refine(five),
        "4K bake, five photos": lambda: appearance.bake_texture(five, 4096),
    }
    print("| Task | Seconds | CPU seconds | Peak MB |\n|---|---|---|---|")
    for name, task in tasks.items():
        start, busy = time.perf_counter(), time.process_time()
        task()
        seconds, peak = time.perf_counter() - start, peak_megabytes()
        print(f"| {name} | {seconds:.1f} | {time.process_time() - busy:.1f} | {peak:.0f} |", flush=True)


def shapes(cases: Iterable[Case], photos: int) -> None:
    model, rows = built_in_model(), {}
    for case in cases:
        views = [detected_view(photo) for photo in case.photos[:photos]]
        start = fit_photos(model, views)
        faces = (model.average_face(), start.face, finish(refine(colour_model(model), views, start)).fit.face)
        rows[case.name] = np.array([face_error(model, face, case.face_points) for face in faces])
    rows["mean"] = np.mean(list(rows.values()), 0)
    print(f"\n| {photos} photo(s), mm | Average face | Fit | Refined | Change |\n|---|---|---|---|---|")
    for name, (average, before, after) in rows.items():
        print(
            f"| {name} | {average:.2f} | {before:.2f} | {after:.2f} | {after / before - 1:+.0%} |", flush=True
        )


def known_faces(seeds: Iterable[int] = range(100, 104)) -> None:
    """Random heads of the built-in model, each rendered by Cycles under both LAMPS."""
    model, rows = built_in_model(), []
    colours, camera = colour_model(model), orbit_camera(_PICTURE, span=340, target=(0, 0, 30))
    on_face = model.part_mask("skin") & (Layout(model, model.mean).face() > 0.5)
    atlas = Atlas(model, texture_uvs(model), 512)
    texels = atlas.picture(atlas.skin * Layout(model, atlas.points.on(model.mean)).face()) > 0.5

    def distance(face: Face, truth: Face) -> float:
        ours, theirs = (model.vertices(one)[on_face] for one in (face, truth))
        return float(np.linalg.norm(fit_similarity(ours, theirs).apply(ours) - theirs, axis=1).mean())

    def colour_miss(found: np.ndarray, truth: np.ndarray) -> float:
        return float(
            np.abs(np.log(colours.vertex_colours(found) / colours.vertex_colours(truth))[on_face]).mean()
        )

    for seed in seeds:
        clear_scene()
        appearance.bake_texture(head := new_head(seed), 1024)
        truth, colour, shots, found = read_face(head), np.array(appearance.get_colour(head)), [], []
        for lamp in LAMPS:
            view = detected_view(photograph(head, camera, _PICTURE, lamp))
            start = fit_photos(model, [view])
            result = finish(refine(colours, [view], start))
            fitted = result.fit.views[0].camera
            assert view.reading is not None
            assert fitted is not None
            shots.append(Shot(view.reading, fitted, model.vertices(result.fit.face)))
            misses = [
                distance(replace(face, expression=truth.expression), truth)
                for face in (start.face, result.fit.face)
            ]
            misses += [colour_miss(guess, colour) for guess in (0 * colour, result.appearance.colour)]
            found.append([*misses, np.degrees(np.arccos(result.appearance.lights[0].direction @ lamp))])
        gaps = [
            np.abs(
                np.subtract(*(TO_LINEAR[finish(bake(colours, [shot], 512, amount)).pixels] for shot in shots))
            )[texels].mean()
            for amount in (0, DELIGHT, 1)
        ]
        rows.append([*np.mean(found, 0), gaps[1] / gaps[0], gaps[2] / gaps[0]])
    names = (
        *("Shape, fit (mm)", "Shape, refined (mm)", "Colour, average (log)", "Colour, refined (log)"),
        *("Light direction (°)", "Two lights, default, over uncorrected", "Two lights, all removed"),
    )
    print("\n| Known faces | Mean | Worst |\n|---|---|---|")
    for name, column in zip(names, np.transpose(rows), strict=True):
        print(f"| {name} | {column.mean():.2f} | {column.max():.2f} |")


def main() -> None:
    speed()
    for photos in (1, 5):
        shapes(map(scan_case, SCANS), photos)
    shapes(map(rendered_case, range(100, 108)), 1)
    known_faces()
