"""Models other than the built-in one. Needs no Blender."""

import sys
from pathlib import Path

from ...engine.errors import LikenessError
from ...engine.progress import Job, finish
from ...scene.base.paths import user_path
from ...scene.base.preferences import cache_folder


def convert_model(source: str | Path, output: str | Path) -> None:
    """ICT-FaceKit (its folder or zip) or a Basel-format `.h5`, to a Likeness model file."""
    finish(convert_model_job(source, output))


def convert_model_job(source: str | Path, output: str | Path) -> Job[None]:
    from ...engine.learning import other_models
    from ...engine.models import opening

    return opening.convert_model(user_path(source), user_path(output), other_models.ADAPTER)


def fetch_ict() -> Path:
    """Download ICT-FaceKit into the cache. Returns its path, to give as `model`."""
    return finish(fetch_ict_job())


def fetch_ict_job() -> Job[Path]:
    from ...engine.models import download

    bpy = sys.modules.get("bpy")
    if bpy and bpy.app.binary_path and not bpy.app.online_access:  # the bpy module has no such preference
        raise LikenessError("Blender is offline; allow online access under Preferences > System")
    return (yield from download.fetch_ict(cache_folder(), download.ICT_URL))
