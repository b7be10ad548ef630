"""The shape of another head, in the open file or in a saved one."""

from pathlib import Path
from typing import TypeAlias

import bpy
from bpy.types import Object

from ...engine.editing.projection import Shape, carried_offsets, nearest_identity
from ...engine.errors import LikenessError
from ...engine.files.text import plain_text
from ...engine.models.files import built_in_name
from ...engine.models.morphable import MorphableModel
from ..base.paths import user_path
from ..base.records import kind_of
from ..models.head import head_model
from ..models.shapes import read_shape

HeadSource: TypeAlias = Object | str | Path  # a head, its name, `file.blend` or `file.blend#Name`


def other_shape(source: HeadSource, model: MorphableModel, folder: Path | None = None) -> tuple[str, Shape]:
    """Its name and its shape. A relative path starts at `folder`."""
    if not isinstance(source, str | Path):
        return _shape(source, model)
    if (named := bpy.data.objects.get(plain_text(str(source)))) is not None:
        return _shape(named, model)
    file, _, name = (
        (str(source), "", "") if str(source).lower().endswith(".blend") else str(source).rpartition("#")
    )
    if not file.lower().endswith(".blend"):
        raise LikenessError(
            f"There is no head called {str(source)!r}; give an object's name or a .blend file"
        )
    path = user_path(file) if folder is None else folder / Path(file.replace("\\", "/")).expanduser()
    if not path.is_file():
        raise LikenessError(f"{path} does not exist; check the path")
    with bpy.data.temp_data() as scratch:
        try:
            with scratch.libraries.load(str(path)) as (offered, taken):
                taken.objects = [found for found in offered.objects if name in ("", found)]
        except (OSError, ValueError) as error:
            raise LikenessError(
                f"Cannot take a head from {path.name}; give another saved .blend file"
            ) from error
        heads = [obj for obj in scratch.objects if kind_of(obj) == "head" and name in ("", obj.name)]
        if not heads:
            raise LikenessError(f"{path.name} holds no Likeness head {name}".rstrip() + "; check the file")
        if len(heads) > 1:
            raise LikenessError(
                f"{path.name} holds several heads; choose one, as in {path.name}#{heads[0].name}"
            )
        return name or path.stem, _shape(heads[0], model)[1]


def _shape(head: Object, model: MorphableModel) -> tuple[str, Shape]:
    own = head_model(head)
    if own.fingerprint == model.fingerprint:
        return head.name, read_shape(head, model)
    if not (built_in_name(own) and built_in_name(model)):
        raise LikenessError(f"{head.name} is made of another model; use heads of {model.name} only")
    shape = read_shape(head, own)
    offsets, sculpt = (
        carried_offsets(own, model, part) for part in (shape.vertices - own.mean, shape.sculpt)
    )
    return head.name, Shape(model.mean + offsets, nearest_identity(model, offsets), sculpt)
