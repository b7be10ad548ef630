"""The finished product's speed beside release 0.1 and eos, and its cost at ten times the size.

Each row takes its baseline in turn with it, so that both meet the same machine. See docs/speed.md.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from ...tools.downloads import CACHE, ROOT, sample_clip, sample_photo
from ..shared_data import DATA, london_ids
from .releases import Cost, Release

BASELINE = "bb68410"
_VIEWS = ("front", "left_3quarter", "right_3quarter", "left_profile", "right_profile")
_FINISHED = ("--refine", "--texture")
_IN_ONE_PROCESS = "import bpy; from likeness.cli import run; run()"  # so that all its memory is counted
_ITEMS, _FRAMES, _PHOTOS = (2, 20), (100, 1000), (2, 20)


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def _compare(work: str, before: float, now: float, unit: str = "s") -> None:
    """`before` and `now` are seconds, each for one of whatever a `unit` such as "frames a second" counts."""
    shown = ({"s": seconds, "ms": 1000 * seconds}.get(unit, 1 / seconds) for seconds in (before, now))
    _row(work, *(f"{value:.3g} {unit}" for value in shown), f"{before / now:.2f}")


def _in_turns(repeats: int, *runs: Callable[[], Cost]) -> list[float]:
    rounds = [[run().seconds for run in runs] for _ in range(repeats)]
    return [median(times) for times in zip(*rounds, strict=True)]


def _fronts(count: int) -> list[Path]:
    return [DATA / "london" / person / "front.jpg" for person in london_ids()[:count]]


def _landmarks() -> None:
    from ..fitting.speed import beside_eos

    _compare("68 landmarks to a face, against eos", *beside_eos(london_ids()[:11]), "ms")


def _batch(release: Release, count: int, scratch: Path) -> Cost:
    photos, heads = (Path(tempfile.mkdtemp(dir=scratch)) for _ in range(2))
    for photo in _fronts(count):
        (photos / f"{photo.parent.name}.jpg").symlink_to(photo)
    return release.command("batch", photos, "-o", heads, *_FINISHED, "--jobs=2")


def _cold_fits(old: Release, new: Release, output: Path) -> None:
    person = DATA / "london" / london_ids(with_all_views=True)[0]
    five = [person / f"{view}.jpg" for view in _VIEWS]

    def fit(release: Release, photos: list[Path], *flags: str) -> Callable[[], Cost]:
        return partial(release.command, "fit", *photos, *flags, "-o", output)

    for work, flags in (
        ("`fit --texture` to `.glb`, cold", ()),
        ("The same without Refine", ("--no-refine",)),
    ):
        times = _in_turns(3, *(fit(release, five[:1], "--texture", *flags) for release in (old, new)))
        _compare(work, times[0], times[1])
    times = _in_turns(2, fit(old, five, *_FINISHED), fit(new, five, *_FINISHED))
    _compare("Five photos to a refined, textured head, cold", times[0], times[1])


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


def _tracking(old: Release, new: Release, output: Path) -> list[Cost]:
    """The rate is that of the frames which a longer clip adds, so without the start and the saving."""
    rates = []
    for release, (few, many) in ((old, (100, 400)), (new, _FRAMES)):
        costs = [release.command("track", movie(count), "-o", output) for count in (few, many)]
        rates.append((costs[1].seconds - costs[0].seconds) / (many - few))
    _compare("Tracking 1080p", rates[0], rates[1], "frames a second")
    return costs


def _many_photos(release: Release, count: int, output: Path) -> Cost:
    person = DATA / "london" / london_ids(with_all_views=True)[0]
    photos = [person / f"{_VIEWS[number % 2]}.jpg" for number in range(count)]
    return release.code(_IN_ONE_PROCESS, "fit", *photos, *_FINISHED, "-o", output)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        old, new, glb = Release.of_commit(BASELINE, scratch / "old"), Release(ROOT), scratch / "head.glb"
        print("| Work | Baseline | Now | Times as fast |\n|---|---|---|---|")
        _landmarks()
        batches = [_batch(new, count, scratch) for count in _ITEMS]
        before, now = _batch(old, _ITEMS[1], scratch).seconds, batches[1].seconds
        _compare("`batch --refine --texture --jobs 2`", before / _ITEMS[1], now / _ITEMS[1], "heads a second")
        _cold_fits(old, new, glb)
        steps = [release.probe("live", sample_photo()) for release in (old, new)]
        _compare("A live refit step, mesh update included", sum(steps[0]), sum(steps[1]), "ms")
        clips = _tracking(old, new, scratch / "take.blend")
        seconds = new.probe("full", glb, *_fronts(4))
        alone = new.code(_IN_ONE_PROCESS, "fit", *_fronts(1), "--full", "-o", glb)
        _row("`--full` to `.glb`, one photo, warm", "", f"{seconds:.2f} s, {alone.megabytes:.0f} MB", "")

        print("\n| Size | Once | Ten times | Times as long |\n|---|---|---|---|")
        photos = [_many_photos(new, count, glb) for count in _PHOTOS]
        for what, counts, costs in (
            ("photos of a head", _PHOTOS, photos),
            ("batch items", _ITEMS, batches),
            ("frames", _FRAMES, clips),
        ):
            shown = (f"{cost.seconds:.1f} s, {cost.megabytes:.0f} MB" for cost in costs)
            _row(f"{counts[0]} {what}", *shown, f"{costs[1].seconds / costs[0].seconds:.1f}")

        print("\n| Floor | ms |\n|---|---|")
        floors = {
            "Starting Python and `bpy`": _in_turns(3, partial(new.code, "import bpy, os; os._exit(0)"))[0],
            "Reading a photo and detecting its face": new.probe("detection", *_fronts(6)),
            "Blender's update of the head's mesh": steps[1][1],
            "Blender handing over a frame of 1080p": new.probe("decoding", movie(_FRAMES[0])),
        }
        for what, seconds in floors.items():
            _row(what, f"{1000 * seconds:.3g}")
