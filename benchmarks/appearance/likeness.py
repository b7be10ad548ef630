"""What a finished head has lost of its photo, region by region; of a smile; and to a colour cast."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from ... import api
from ...engine.appearance.balance import cast_factors
from ...engine.appearance.regions import Layout
from ...engine.appearance.texturing.atlas import Atlas, texture_uvs
from ...engine.geometry.raster import rasterise
from ...engine.models.files import built_in_model
from ...engine.pipeline import HeadOptions, solve_photos
from ...engine.progress import finish
from ...engine.srgb import TO_LINEAR, to_srgb
from ...scene.appearance.shots import read_shots
from ...scene.exporting.blend import clear_scene
from ..fitting.london import photo_path
from ..shared_data import london_ids
from .gallery import held_out_photos
from .recogniser import distance
from .studio import portrait, render_through

_SIZE, _SPAN_MM, _MIDDLE = 224, 250.0, np.array([[0, -8, 70.0]])
_REGIONS = ("eyes", "nose", "mouth", "rest of the face")
_CASTS = {"a warm lamp": (0.45, 0.1), "the shade": (-0.23, -0.03), "a green wall": (0.0, 0.12)}


def closed_loop(path: Path) -> np.ndarray:
    """Render a photo's head through its camera and light, and compare.

    Returns the recogniser's distance; then for each of `_REGIONS` the mean difference in bytes; then for each
    the distance when it is copied from the photo.
    """
    clear_scene()
    model, head = built_in_model(), api.fit(path, texture=True, hair=True)
    ((stand, shot),) = read_shots(head, model).items()
    api.add_light(stand)
    side = _SPAN_MM * shot.pixels_per_mm
    corner = shot.camera.project(_MIDDLE)[0] - side / 2
    camera = shot.camera.cropped(corner, _SIZE / side)
    photo = shot.reading.photo.image.crop((*corner, *corner + side)).resize((_SIZE, _SIZE))
    render = render_through(head, camera, _SIZE, 6, denoise=True).image
    raster, layout = rasterise(shot.vertices, model.triangles, camera, photo.size), Layout(model, model.mean)
    masks = raster.paint(raster.points.on(layout.segments() * layout.face()[:, None])).transpose(2, 0, 1)
    gaps = np.abs(np.asarray(photo, float) - np.asarray(render)).mean(2)
    mended = (Image.composite(photo, render, Image.fromarray(np.uint8(255 * mask))) for mask in masks)
    differences = [np.average(gaps, weights=mask) for mask in masks]
    return np.array([distance(render, photo), *differences, *(distance(one, photo) for one in mended)])


def smile_at_rest(person: str) -> float:
    """Return the recogniser's distance from a smiling photo's head, put to rest, to the calm photo."""
    clear_scene()
    head = api.fit(photo_path(person, "smile"), neutral=True, texture=True, hair=True)
    return distance(portrait(head, 0, 256), Image.open(photo_path(person)).reduce(3))


def hue_shifts(path: Path) -> list[float]:
    """Return how far each of `_CASTS` moves the cheeks' red or blue against green, in the texture."""
    model, linear = built_in_model(), TO_LINEAR[np.asarray(Image.open(path).convert("RGB"))]
    atlas = Atlas(model, texture_uvs(model), 256)
    layout = Layout(model, atlas.points.on(model.mean))
    cheeks = atlas.picture(layout.upper_face() * (1 - layout.features()) * atlas.skin) > 0.8
    options, hues = HeadOptions(refine=False, texture=True, texture_size=atlas.size), []
    with tempfile.TemporaryDirectory() as folder:
        for hue in ((0, 0), *_CASTS.values()):
            cast = cast_factors(np.array(hue))
            Image.fromarray(to_srgb(linear * cast / cast.max())).save(
                lit := Path(folder, "lit.jpg"), quality=95
            )
            texture = finish(solve_photos(model, [lit], [None], options)).texture
            assert texture
            skin = np.log(np.median(TO_LINEAR[texture.pixels[cheeks]], 0))
            hues.append(skin[[0, 2]] - skin[1])
    return np.abs(np.subtract(hues[1:], hues[0])).max(1).tolist()


def main() -> None:
    whole, *columns = np.nanmean([closed_loop(path) for path in held_out_photos()[::6]], 0)
    print(f"Through its own camera and light, a head is {whole:.2f} from its photo")
    print("\n| Region | Mean difference, bytes | Distance with the photo's own |\n|---|---|---|")
    for name, difference, mended in zip(_REGIONS, *np.reshape(columns, (2, -1)), strict=True):
        print(f"| {name} | {difference:.0f} | {mended:.2f} |", flush=True)
    people = [person for person in london_ids(with_all_views=True) if int(person) % 4 == 0][::2]
    print(
        f"\nA smile put to rest, to the calm photo: {np.nanmean(list(map(smile_at_rest, people))):.2f}",
        flush=True,
    )
    for name, shift in zip(_CASTS, np.mean([hue_shifts(p) for p in held_out_photos()[::4]], 0), strict=True):
        print(f"The skin's hue under {name} moves by {shift:.1%}")
