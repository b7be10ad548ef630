"""What a worker process does: items from standard input, until that closes."""

import json
import shutil
import sys
import time
from dataclasses import fields
from pathlib import Path
from typing import Any

from bpy.types import Object

from ...engine.appearance.preview import thumbnail
from ...engine.errors import LikenessError, explaining_memory, reporting_warnings
from ...engine.exporting.options import ExportOptions
from ...engine.files.storage import staged
from ...engine.memory import reuse_freed_memory
from ...engine.progress import finish
from ...scene.base.records import KEY, all_of
from ...scene.exporting.blend import clear_scene
from ...scene.fitting import read_fit
from ...scene.models.head import head_model
from ...scene.models.materials import read_colour
from ...scene.models.opening import resolve_model
from ...scene.photos.images import forget_photos
from ...scene.photos.stand import photo_pixels, remove_stand
from ...scene.photos.viewport import look_at
from ..exporting import write_head
from ..fitting.reconstruct import add_head
from ..fitting.reports import crowd_warnings, fit_warnings
from ..fitting.solving import head_options, solve_files
from ..rigging import rig_head
from .items import Item
from .summary import TILE

_EXPORT_OPTIONS = [field.name for field in fields(ExportOptions)]


def serve() -> None:
    reuse_freed_memory()
    for line in sys.stdin:
        item, start = Item(**json.loads(line)), time.monotonic()
        try:
            with explaining_memory():
                facts = _make_head(item)
            item.record("ok", **facts, seconds=round(time.monotonic() - start, 2))
        except LikenessError as error:
            item.record("failed", message=str(error))


def _make_head(item: Item) -> dict[str, Any]:
    warnings: list[str] = []
    with reporting_warnings(warnings.append):
        head = _fit(item)
        _save(head, item)
    photos, result = read_fit(head)
    fitted = [(photo, view) for photo, view in zip(photos, result.views, strict=True) if view.camera]
    photo, camera = next((photo, view.camera) for photo, view in fitted if view.camera)
    model = head_model(head)
    picture = thumbnail(
        model, result.face, photo_pixels(photo), camera, TILE, colour=read_colour(head, model)
    )
    with staged(item.state_file(".jpg")) as scratch:
        picture.save(scratch, quality=90)
    errors = [view.error for _, view in fitted if view.error is not None]
    error = round(100 * sum(errors) / len(errors), 2) if errors else None
    message = "; ".join(crowd_warnings(head) + fit_warnings(head) + warnings)
    return {"fitted": len(fitted), "error_percent": error, "message": message}


def _fit(item: Item) -> Object:
    # Within one run all items have the same options, so the last head can take the next face.
    spare = next((head for head in all_of("head") if head[KEY].get("run") == item.run), None)
    if spare is None:
        clear_scene()
    for photo in all_of("photo"):
        remove_stand(photo)
    forget_photos()
    choices: dict[str, Any] = item.options | {"refine": bool(item.options["refine"])}
    choices = {name: value for name, value in choices.items() if name not in _EXPORT_OPTIONS}
    model = resolve_model(choices.pop("model"))
    rigging = {name: choices.pop(name) for name in ("rig", "visemes") if name in choices}
    rigging |= {"visemes": True} if item.options.get("vrchat") else {}
    head = add_head(model, finish(solve_files(item.photos, None, head_options(**choices), model)), spare)
    rig_head(head, **rigging)
    if not (choices.get("hair") or rigging or item.output.endswith(".blend")):
        head[KEY]["run"] = item.run
    look_at(head)
    return head


def _save(head: Object, item: Item) -> None:
    """The scratch folder is named after the item, so that what a killed run left is found and removed."""
    marker, output = item.state_file("-"), Path(item.output)
    for stale in marker.parent.glob(f"{marker.name}*"):
        shutil.rmtree(stale, ignore_errors=True)
    with staged(output, scratch_prefix=marker) as scratch:
        chosen = {name: item.options[name] for name in _EXPORT_OPTIONS if name in item.options}
        write_head(head, scratch, ExportOptions(**chosen))
