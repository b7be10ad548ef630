"""Registers scans, and bootstraps: learn, fit, refine by flow, learn again (Basso et al., section 4)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...errors import LikenessError
from ...landmarks.networks import BUNDLED, Detector
from ...models.morphable import MorphableModel
from ...progress import Job, Progress, finish, stage
from ...scans.scan import Scan
from ...scans.template import template_of
from ...threads import on_one_thread
from ..statistics.ppca import closed_form
from ..statistics.validation import FOLDS
from ..training.examples import Examples, align_examples, check_enough
from ..training.review import learn_and_review
from .approximation import approximate_colours
from .capture import Capture, capture_scan
from .store import Store, digest
from .target import Registration, Target

ROUNDS = {"fit": 0, "planar": 0, "flow": 2}  # of bootstrapping, by default
_COMPONENTS = 60  # of the models that bootstrapping learns


class RawScan(NamedTuple):
    name: str
    read: Callable[[], Scan]
    stamp: Callable[[], object]  # changes when the scan does
    landmarks: Callable[[], Mapping[str, ArrayLike]] = dict  # in the scan's space


class Registered(NamedTuple):
    scan: RawScan
    capture_key: str
    key: str
    registration: Registration


@dataclass(frozen=True, eq=False)
class Registrar:
    model: MorphableModel  # the template
    store: Store
    method: str = "fit"
    unit: str = "auto"
    detector: Detector = BUNDLED
    # A few dozen heads cannot span a new face, so bootstrapping pools their covariance with the template's,
    # which counts as this many. With 0 it is the paper's method.
    template_heads: float = 100.0

    @on_one_thread
    def register(
        self, scans: Sequence[RawScan], rounds: int, skipped: dict[str, str]
    ) -> Job[list[Registered]]:
        """Register each scan, then bootstrap for `rounds`. One that fails goes into `skipped`, with why."""
        model = self.model
        template_of(model)  # a template without landmarks is no fault of the scans
        settings = digest(
            model.mean, model.identity, model.expressions, model.corners, model.colours, self.unit
        )
        first = 2 / (2 + rounds)
        done = []
        for number, scan in enumerate(scans):
            start, end = first * number / len(scans), first * (number + 1) / len(scans)
            yield Progress(start, title := f"Registering {scan.name}")
            try:
                done.append((yield from stage(self._register_one(scan, settings), start, end, title)))
            except LikenessError as error:
                skipped[scan.name] = str(error)
        check_enough(len(done), skipped)
        for start in np.linspace(first, 1, rounds, endpoint=False):
            done = yield from stage(self.bootstrap(done), start, start + first / 2)
        return done

    def _register_one(self, scan: RawScan, settings: str) -> Job[Registered]:
        marks = {name: np.asarray(point).tolist() for name, point in scan.landmarks().items()}
        capture_key = digest(settings, scan.stamp(), marks)
        key = digest(capture_key, self.method)
        if (registration := self.store.get(key, Registration)) is None:
            target = Target(self.model, (yield from stage(self.captured(scan, capture_key), 0, 0.7)))
            yield Progress(0.7, "")
            if self.method == "flow":
                registration = target.by_flow(
                    self.model.mean + target.capture.expression, self.model.colours, False
                )
            else:
                registration = target.by_patches() if self.method == "planar" else target.by_fit()
            self.store.put(key, registration)
        return Registered(scan, capture_key, key, registration)

    def captured(self, scan: RawScan, key: str) -> Job[Capture]:
        if (capture := self.store.get(key, Capture)) is not None:
            return capture
        job = capture_scan(self.model, scan.read(), scan.landmarks(), self.unit, self.detector)
        return self.store.put(key, (yield from job))

    def bootstrap(self, last: list[Registered]) -> Job[list[Registered]]:
        """Register each scan again, from a model of the others: its own would repeat its errors."""
        examples = self.examples(last)
        reviews = (yield from stage(learn_and_review(examples, _COMPONENTS), 0, 0.1))[1]
        sound = np.array([not review.faults for review in reviews])
        folds, set_key = (
            np.arange(len(last)) % FOLDS,
            digest(self.template_heads, *(one.key for one in last)),
        )
        done = list(last)
        for fold in np.unique(folds):
            others = (folds != fold) & (sound | ~sound[folds != fold].any())
            shapes = closed_form(examples.vertices[others], _COMPONENTS, 0.0)
            share = float(others.sum() / (others.sum() + self.template_heads))
            basis = np.concatenate([share**0.5 * shapes.basis, (1 - share) ** 0.5 * self.model.identity])
            painted = examples.colours[others[examples.coloured]]
            colour_model = closed_form(painted, _COMPONENTS) if len(painted) else None
            for index in np.flatnonzero(folds == fold):
                scan, capture_key, _, (vertices, seen, colours) = last[index]
                finished = (folds < fold).sum() + index // FOLDS
                yield Progress(0.1 + 0.9 * finished / len(last), f"Refining {scan.name}")
                key = digest(capture_key, set_key)
                if (registration := self.store.get(key, Registration)) is None:
                    target = Target(self.model, finish(self.captured(scan, capture_key)))
                    start = target.approximation(shapes.mean, basis, vertices + target.capture.expression)
                    paint = (
                        approximate_colours(colour_model, colours, seen)
                        if colour_model and len(colours)
                        else None
                    )
                    registration = self.store.put(key, target.by_flow(start, paint, True))
                done[index] = Registered(scan, capture_key, key, registration)
        return done

    def examples(self, registered: Sequence[Registered]) -> Examples:
        """Collect the registrations as examples on the template, aligned rigidly by their faces."""
        vertices, seen, colours = zip(*(one.registration for one in registered), strict=True)
        coloured = np.flatnonzero([len(own) for own in colours])
        examples = Examples(
            [one.scan.name for one in registered],
            replace(
                self.model, identity=self.model.identity[:0], colour_basis=None, attributes={}, wavelets={}
            ),
            np.array(vertices),
            np.array(seen),
            np.array([colours[index] for index in coloured], np.float32).reshape(-1, *self.model.mean.shape),
            coloured,
            guessed=True,
        )
        template = template_of(self.model)
        face = np.broadcast_to(template.skin & (template.faceness > 0.5), examples.seen.shape)
        align_examples(examples.vertices, face, self.model.mean)
        return examples
