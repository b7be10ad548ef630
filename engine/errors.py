"""The errors and the warning that users are meant to see."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

OUT_OF_MEMORY = "There is not enough memory; close other programs, or use a smaller photo, scan or texture"


class LikenessError(ValueError):
    """Bad input. The message is one line that names the cause and the cure."""


class MissingKeyError(LikenessError):
    """A head has lost a shape key, which Restore Keys can add again."""


class LikenessWarning(UserWarning):
    """The work was done, but not all of it as asked. The message is one line."""


def warn_user(message: str) -> None:
    """Scripts get a Python warning; buttons and commands show it through `reporting_warnings`."""
    warnings.warn(message, LikenessWarning, stacklevel=2)


@contextmanager
def reporting_warnings(report: Callable[[str], object]) -> Iterator[None]:
    """Hand the text of each LikenessWarning in the block to `report`. Other warnings go their usual way."""
    with warnings.catch_warnings(action="always", category=LikenessWarning):
        usual = warnings.showwarning

        def show(message: Any, category: type[Warning], *place: Any) -> None:
            if category is LikenessWarning:
                report(str(message))
            else:
                usual(message, category, *place)

        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextmanager
def explaining_memory() -> Iterator[None]:
    """Turn running out of memory into an error that names the cure."""
    try:
        yield
    except MemoryError:
        raise LikenessError(OUT_OF_MEMORY) from None
