"""The table and the contact sheets of a batch."""

import csv
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PIL import Image, ImageDraw

from ...engine.errors import warn_user
from ...engine.files.storage import FileInUseError, staged
from ...engine.files.text import plain_text
from ...engine.progress import Job, Progress
from .items import Item, Outcome

COLUMNS = ("name", "status", "output", "photos", "fitted", "error_percent", "seconds", "message")
TILE = 128
_ACROSS, _PER_SHEET, _CAPTION = 6, 120, 16


def summary_row(item: Item, outcome: Outcome) -> dict[str, Any]:
    output = Path(item.output).name if outcome["status"] == "ok" else None
    facts = outcome | {"name": item.name, "output": output, "photos": len(item.photos)}
    return {column: facts.get(column) for column in COLUMNS}


def write_summary(path: Path, rows: list[dict[str, Any]]) -> None:
    """A CSV file that spreadsheets open in the right encoding."""

    def write(scratch: Path) -> None:
        with scratch.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
            csv.writer(file).writerows([COLUMNS, *(map(_without_formula, row.values()) for row in rows)])

    _write_even_if_open(path, write)


def _write_even_if_open(path: Path, write: Callable[[Path], None]) -> None:
    """Excel locks the last run's summary, which must not fail a run whose heads are all made."""
    try:
        with staged(path) as scratch:
            write(scratch)
    except FileInUseError:
        with staged(beside := path.with_stem(f"{path.stem}-new")) as scratch:
            write(scratch)
        warn_user(f"{path.name} is open in another program; this run's is {beside.name}")


def _without_formula(cell: Any) -> Any:
    """A spreadsheet would run a file name that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def write_contact_sheets(path: Path, items: list[Item], outcomes: dict[str, Outcome]) -> Job[None]:
    """Each person's photo and head, in the summary's order. Further sheets get `-2`, `-3` and so on."""
    for page, first in enumerate(range(0, len(items), _PER_SHEET), 1):
        yield Progress(1.0, "Contact sheets")
        shown = items[first : first + _PER_SHEET]
        size = min(len(shown), _ACROSS) * 2 * TILE, -(-len(shown) // _ACROSS) * (TILE + _CAPTION)
        pen = ImageDraw.Draw(sheet := Image.new("RGB", size, "#202020"))
        for place, item in enumerate(shown):
            x, y = place % _ACROSS * 2 * TILE, place // _ACROSS * (TILE + _CAPTION)
            if outcomes[item.name]["status"] != "ok":
                pen.text((x + TILE, y + TILE // 2), "failed", "#ff6050", anchor="mm")
            elif item.state_file(".jpg").is_file():
                with Image.open(item.state_file(".jpg")) as thumbnail:
                    sheet.paste(thumbnail, (x, y))
            name = " ".join(plain_text(item.name).split())
            pen.text((x + 3, y + TILE + 2), f"{first + place + 1}  {name}"[:44], "white")
        file = path if page == 1 else path.with_stem(f"{path.stem}-{page}")
        _write_even_if_open(file, partial(sheet.save, quality=88))
