"""Locking regions, and taking them from other heads."""

from bpy.types import Object

from ...engine.editing.regions import check_regions, region_weights, with_regions_of
from ...scene.editing.other_heads import HeadSource, other_shape
from ...scene.models.choices import LOCKED, choose
from ...scene.models.shapes import read_shape, reshape
from ...scene.models.sliders import add_region_sliders
from .common import Names, check_range, editing, listed


def lock_regions(head: Object, regions: Names) -> None:
    """From now on these regions, and no others, stay as they are through refits and random faces."""
    regions = listed(regions)
    with editing(head) as model:
        check_regions(regions)
        if regions:
            region_weights(model)  # a model without regions fails now, not in the middle of a refit
        choose(head, LOCKED, regions)


def take_region(head: Object, regions: Names, source: HeadSource, amount: float = 1.0) -> None:
    """Set the eyes, nose, mouth or rest of another head into this one."""
    check_range("The amount", amount)
    with editing(head) as model:
        donor, own = other_shape(source, model)[1], read_shape(head, model)
        reshape(head, model, with_regions_of(model, own.vertices, donor.vertices, listed(regions), amount))


def show_region_sliders(head: Object, region: str) -> None:
    with editing(head) as model:
        check_regions([region])
        add_region_sliders(head, model, region)
