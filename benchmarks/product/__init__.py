"""The finished product's speed beside the last release and eos (see docs/speed.md).

Each row takes its baseline in turn with it, so that both meet the same machine.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from ...tools.downloads import CACHE, ROOT, sample_clip, sample_photo
from ..shared_data import DATA, london_ids
from .releases import Cost, Release

BASELINE = "d219bba"
_VIEWS = ("front", "left_3quarter", "right_3quarter", "left_profile", "right_profile")
_FINISHED = ("--refine", "--texture")
_IN_ONE_PROCESS = "import bpy; from likeness.cli import run; run()"  # so that all its memory is counted
_BATCH_ITEMS, _FRAMES = 12, (100, 400)


class Bench(NamedTuple):
    old: Release
    new: Release
    scratch: Path

    def in_turns(self, repeats: int, run: Callable[[Release], float]) -> list[float]:
        """Return the median seconds of the old release, and of the new."""
        rounds = [(run(self.old), run(self.new)) for _ in range(repeats)]
        return [median(times) for times in zip(*rounds, strict=True)]


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def _compare(work: str, times: list[float], unit: str = "s") -> None:
    """`times` are seconds before and now, for one of whatever a `unit` such as "frames a second" counts."""
    shown = ({"s": seconds, "ms": 1000 * seconds}.get(unit, 1 / seconds) for seconds in times)
    _row(work, *(f"{value:.3g} {unit}" for value in shown), f"{times[0] / times[1]:.2f}")


def _fronts(count: int) -> list[Path]:
    return [DATA / "london" / person / "front.jpg" for person in london_ids()[:count]]


def _views(count: int) -> list[Path]:
    person = DATA / "london" / london_ids(with_all_views=True)[0]
    return [person / f"{_VIEWS[number % len(_VIEWS)]}.jpg" for number in range(count)]


def _full(bench: Bench) -> None:
    fit = ("fit", *_fronts(1), "--full", "-o", bench.scratch / "head.glb")
    _compare("`fit --full` to `.glb`, cold", bench.in_turns(3, lambda release: release.command(*fit).seconds))
    peaks = (release.code(_IN_ONE_PROCESS, *fit).megabytes for release in (bench.old, bench.new))
    _row("Its memory, in one process", *(f"{peak:.0f} MB" for peak in peaks), "")


def _batch_cost(release: Release, count: int, scratch: Path) -> Cost:
    photos, heads = (Path(tempfile.mkdtemp(dir=scratch)) for _ in range(2))
    for photo in _fronts(count):
        (photos / f"{photo.parent.name}.jpg").symlink_to(photo)
    return release.command("batch", photos, "-o", heads, *_FINISHED, "--jobs=2")


def _batch(bench: Bench) -> None:
    times = bench.in_turns(
        1, lambda one: _batch_cost(one, _BATCH_ITEMS, bench.scratch).seconds / _BATCH_ITEMS
    )
    _compare("`batch --refine --texture --jobs 2`", times, "heads a second")


def _five(bench: Bench) -> None:
    fit = ("fit", *_views(5), *_FINISHED, "-o", bench.scratch / "head.glb")
    _compare(
        "Five photos, refined and textured, cold", bench.in_turns(2, lambda one: one.command(*fit).seconds)
    )


def _live(bench: Bench) -> None:
    times = bench.in_turns(2, lambda release: sum(release.probe("live", sample_photo())))
    _compare("A live refit step, mesh update included", times, "ms")


def _landmarks(_: Bench) -> None:
    from ..fitting.speed import beside_eos

    _compare("68 landmarks to a face, against eos", list(beside_eos(london_ids()[:11])), "ms")


def movie(count: int) -> Path:
    """The sample clip at 1080p, played back and forth. It is encoded once."""
    path = CACHE / "clips" / f"1080p-{count}.mp4"
    if not path.is_file():
        from ...scene.motion.clips import movie_clip
        from ...tools.synthetic.films import write_movie

        with movie_clip(sample_clip()) as clip:
            frames = [clip.read(index, 1).image for index in range(50)]
        there_and_back = (frames + frames[::-1]) * (count // 100)
        write_movie(path.with_stem("unfinished"), there_and_back, (1920, 1080)).replace(path)
    return path


def _tracking(bench: Bench) -> None:
    """The rate is that of the frames which a longer clip adds, so without the start and the saving."""

    def frame_seconds(release: Release) -> float:
        few, many = (release.command("track", movie(n), "-o", bench.scratch / "take.blend") for n in _FRAMES)
        return (many.seconds - few.seconds) / (_FRAMES[1] - _FRAMES[0])

    _compare("Tracking 1080p", bench.in_turns(1, frame_seconds), "frames a second")


def _floors(bench: Bench) -> None:
    """What no change to our own arithmetic can shorten."""
    start = median(bench.new.code("import bpy, os; os._exit(0)").seconds for _ in range(3))
    for what, seconds in (
        ("starting Python and `bpy`", start),
        ("reading a photo and detecting its face", bench.new.probe("detection", *_fronts(6))),
        ("Blender's update of the head's mesh", bench.new.probe("live", sample_photo())[1]),
        ("decoding a frame of 1080p", bench.new.probe("decoding", movie(_FRAMES[0]))),
        ("the mesh and iris networks on a frame", bench.new.probe("following", sample_photo())),
    ):
        _row(f"Floor: {what}", "", f"{1000 * seconds:.1f} ms", "")


def _sizes(bench: Bench) -> None:
    new, head, take = bench.new, bench.scratch / "head.glb", bench.scratch / "take.blend"
    works: dict[str, tuple[int, Callable[[int], Cost]]] = {
        "photos of a head": (
            2,
            lambda n: new.code(_IN_ONE_PROCESS, "fit", *_views(n), *_FINISHED, "-o", head),
        ),
        "batch items": (2, partial(_batch_cost, new, scratch=bench.scratch)),
        "frames": (100, lambda count: new.command("track", movie(count), "-o", take)),
    }
    for what, (count, work) in works.items():
        costs = [work(count), work(10 * count)]
        _row(f"{count} {what}, and ten times as many", *(f"{s:.1f} s, {mb:.0f} MB" for s, mb in costs), "")


ROWS = {
    row.__name__[1:]: row for row in (_full, _batch, _five, _tracking, _live, _landmarks, _floors, _sizes)
}


def main(*rows: str) -> None:
    """Measure the named `ROWS`; by default all but `sizes`, which takes longer than the rest together."""
    if unknown := set(rows) - set(ROWS):
        raise SystemExit(f"There is no row {min(unknown)}; choose from {', '.join(ROWS)}")
    with tempfile.TemporaryDirectory() as name:
        bench = Bench(Release.of_commit(BASELINE, Path(name, "old")), Release(ROOT), Path(name))
        print("| Work | Baseline | Now | Times as fast |\n|---|---|---|---|")
        for row in rows or [row for row in ROWS if row != "sizes"]:
            ROWS[row](bench)
