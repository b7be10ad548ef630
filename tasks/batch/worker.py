"""What a worker process does: items from standard input, until that closes."""

import json
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from bpy.types import Object

from ...engine.appearance.preview import thumbnail
from ...engine.errors import LikenessError
from ...engine.files.storage import staged
from ...engine.progress import finish
from ...scene.base.records import KEY, all_of
from ...scene.exporting.blend import clear_scene
from ...scene.fitting import read_fit
from ...scene.models.head import head_model
from ...scene.models.opening import resolve_model
from ...scene.photos.images import forget_photos
from ...scene.photos.stand import photo_pixels, read_camera, remove_stand
from ...scene.photos.viewport import look_at
from ..exporting import write_head
from ..fitting.reconstruct import head_from_solution
from ..fitting.reports import crowd_warnings, fit_warnings
from ..fitting.solving import solve_files
from .items import Item
from .summary import TILE


def serve() -> None:
    for line in sys.stdin:
        item, start = Item(**json.loads(line)), time.monotonic()
        try:
            facts = _make_head(item)
            item.record("ok", **facts, seconds=round(time.monotonic() - start, 2))
        except LikenessError as error:
            item.record("failed", message=str(error))


def _make_head(item: Item) -> dict[str, Any]:
    head = _fit(item)
    photos, result = read_fit(head)
    fitted = [(photo, view) for photo, view in zip(photos, result.views, strict=True) if view.camera]
    picture = thumbnail(
        head_model(head), result.face, photo_pixels(fitted[0][0]), read_camera(fitted[0][0]), TILE
    )
    with staged(item.state_file(".jpg")) as scratch:
        picture.save(scratch, quality=90)
    _save(head, item)
    errors = [view.error for _, view in fitted if view.error is not None]
    error = round(100 * sum(errors) / len(errors), 2) if errors else None
    message = "; ".join(crowd_warnings(head) + fit_warnings(head))
    return {"fitted": len(fitted), "error_percent": error, "message": message}


def _fit(item: Item) -> Object:
    # Within one run all items have the same options, so the last head can take the next face.
    spare = next((head for head in all_of("head") if head[KEY].get("run") == item.run), None)
    if spare is None:
        clear_scene()
    for photo in all_of("photo"):
        remove_stand(photo)
    forget_photos()
    options: dict[str, Any] = item.options | {"refine": bool(item.options["refine"])}
    neutral = options.pop("neutral")
    solution = finish(solve_files(item.photos, **options))
    head = head_from_solution(resolve_model(options["model"]), solution, neutral, spare)
    if not (solution.texture or item.output.endswith(".blend")):
        head[KEY]["run"] = item.run
    look_at(head)
    return head


def _save(head: Object, item: Item) -> None:
    """The scratch folder is named after the item, so that what a killed run left is found and removed."""
    marker, output = item.state_file("-"), Path(item.output)
    for stale in marker.parent.glob(f"{marker.name}*"):
        shutil.rmtree(stale, ignore_errors=True)
    with tempfile.TemporaryDirectory(prefix=marker.name, dir=marker.parent) as scratch:
        write_head(head, Path(scratch, output.name))
        for written in sorted(Path(scratch).iterdir(), key=lambda file: file.name == output.name):
            written.replace(output.with_name(written.name))  # the head last, after its side files
