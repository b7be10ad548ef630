"""An export in stages, for a progress bar or to get ahead while other work goes on."""

from pathlib import Path
from typing import Any

from bpy.types import Object

from ...engine.exporting.options import LOW_TRIANGLES
from ...engine.progress import Job, Progress
from ...scene.base.paths import user_path
from ...scene.base.records import kind_of
from ...scene.hair.game import game_hair_of
from ...scene.hair.records import hair_of
from . import check_output, save_head


def prepare_hair(head: Object, path: Path) -> None:
    """Turn the head's strands into the mesh that an export to `path` will need, and keep it for that."""
    if kind_of(head) == "head" and path.suffix.lower() != ".blend":
        game_hair_of(head, LOW_TRIANGLES)


def save_head_job(head: Object, path: str | Path, **options: Any) -> Job[None]:
    """Run `save_head` with progress. Blender's exporters cannot be interrupted, so they are one stage."""
    check_output(target := user_path(path))
    if hair_of(head):
        yield Progress(0.1, "Turning the hair into a mesh")
        prepare_hair(head, target)
    yield Progress(0.5, f"Writing {target.name}")
    save_head(head, target, **options)
