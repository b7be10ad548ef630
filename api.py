"""The functions scripts call."""

from importlib import import_module
from importlib.util import find_spec

for _name in (
    "heads",
    "photos",
    "fits",
    "editing",
    "appearance",
    "scans",
    "motion",
    "models",
    "batch",
    "learning",
):
    if find_spec(f"{__package__}.tasks.{_name}"):
        _module = import_module(f"{__package__}.tasks.{_name}")
        globals().update({name: getattr(_module, name) for name in _module.__all__})
