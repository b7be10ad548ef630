"""What an export can be asked for. Menus and `--help` read this before numpy is loaded."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import LikenessError

LOW_TRIANGLES = 6000  # of the head; its hair may have as many again
RESOLUTIONS = {
    "low": ("Low", f"At most {LOW_TRIANGLES:,} triangles, and as many for hair; a normal map keeps the form"),
    "medium": ("Medium", "The model's own mesh"),
    "high": ("High", "The smooth surface, with four times as many polygons"),
}


@dataclass(frozen=True)
class ExportOptions:
    resolution: str = "medium"
    sliders: bool | Sequence[str] = False  # become morph targets: these, or with True Age and its like
    rest: bool = False  # the file's default pose has no expression and no turned bone
    vrchat: bool = False  # the speech shapes are named as VRChat looks for them

    def __post_init__(self) -> None:
        if self.resolution not in RESOLUTIONS:
            raise LikenessError(
                f"Unknown resolution {self.resolution!r}; use one of {', '.join(RESOLUTIONS)}"
            )
        if isinstance(self.sliders, str):
            object.__setattr__(self, "sliders", (self.sliders,))
