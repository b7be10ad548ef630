"""A head for every person in a folder (see docs/batch.md). Only the workers start Blender."""

from contextlib import closing
from pathlib import Path
from typing import Any

from ...engine.choices import BATCH_FORMATS
from ...engine.cores import all_cores
from ...engine.errors import LikenessError
from ...engine.exporting.options import ExportOptions
from ...engine.progress import Job, Progress, finish
from ...scene.base.paths import user_path
from ...scene.models.opening import model_signature, opening_model, source_of
from ..landmarks.evidence import fit_options
from .items import Item, Outcomes, find_items
from .pool import run_locally
from .summary import summary_row, write_contact_sheets, write_summary

_DEFAULTS: dict[str, Any] = {
    "method": "auto",
    "eta": None,
    "neutral": False,
    "texture": False,
    "refine": None,
}
_MOST_DEFAULT_JOBS = 8  # each worker takes about half a gigabyte


def batch(
    folder: str | Path,
    output: str | Path,
    *,
    format: str = "glb",
    jobs: int | None = None,
    shard: tuple[int, int] = (1, 1),
    scheduler: str | None = None,
    method: str = "auto",
    eta: float | None = None,
    neutral: bool = False,
    texture: bool = False,
    hair: bool = False,
    refine: bool | None = None,
    model: str | Path | None = None,
    rig: bool = False,
    visemes: bool = False,
    resolution: str = "medium",
    sliders: bool = False,
    rest: bool = False,
    vrchat: bool = False,
) -> list[dict[str, Any]]:
    """A photo is one person; a subfolder is one person with several views. Returns the summary's rows.

    What an earlier run finished is not done again. An item that fails has the status `failed`, and
    raises nothing.
    """
    options = {"method": method, "eta": eta, "neutral": neutral, "texture": texture, "refine": refine}
    options |= {"rig": rig, "visemes": visemes, "resolution": resolution, "sliders": sliders, "rest": rest}
    options |= {"hair": hair, "vrchat": vrchat}
    return finish(batch_job(folder, output, format, options, model, jobs, shard, scheduler))


def batch_job(
    folder: str | Path,
    output: str | Path,
    format: str,
    options: dict[str, Any],
    model: str | Path | None = None,
    jobs: int | None = None,
    shard: tuple[int, int] = (1, 1),
    scheduler: str | None = None,
) -> Job[list[dict[str, Any]]]:
    """`batch` as a job that reports its progress. `options` are keyword arguments of `fit`."""
    # A later option is recorded only when it is on, so that runs from before it still resume.
    options = _DEFAULTS | {name: value for name, value in options.items() if value or name in _DEFAULTS}
    if ExportOptions(options.get("resolution", "medium")) == ExportOptions():
        options.pop("resolution", None)
    fit_options(options["method"], options["eta"])
    if format not in BATCH_FORMATS:
        raise LikenessError(f"Unknown format {format!r}; use one of {', '.join(BATCH_FORMATS)}")
    if not 1 <= shard[0] <= shard[1]:
        raise LikenessError(f"There is no shard {shard[0]} of {shard[1]}; shards count from 1")
    if jobs is not None and jobs < 1:
        raise LikenessError(f"Cannot work with {jobs} jobs; give 1 or more")
    opened = yield from opening_model(model)  # a new model is prepared once, not by every worker
    options["model"] = source_of(opened)
    target = user_path(output)
    items = find_items(user_path(folder), target, format, options, *model_signature(opened))
    items = items[shard[0] - 1 :: shard[1]]
    outcomes = {item.name: outcome for item in items if (outcome := item.finished())}
    waiting = [item for item in items if item.name not in outcomes]
    with closing(_run(waiting, jobs, scheduler)) as running:
        for ended in running:
            outcomes |= ended
            yield Progress(len(outcomes) / len(items), f"{len(outcomes)} of {len(items)} heads")
    rows = [summary_row(item, outcomes[item.name]) for item in items]
    part = f"-{shard[0]}of{shard[1]}" if shard[1] > 1 else ""
    write_summary(target / f"summary{part}.csv", rows)
    yield from write_contact_sheets(target / f"contact_sheet{part}.jpg", items, outcomes)
    return rows


def _run(items: list[Item], jobs: int | None, scheduler: str | None) -> Outcomes:
    if scheduler and items:
        from .cluster import run_on_cluster

        return run_on_cluster(items, scheduler)
    return run_locally(items, jobs or min(all_cores(), _MOST_DEFAULT_JOBS))
