"""Learning a model from one's own heads or scans."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..engine.choices import LEARNED_COMPONENTS, LEARNING_METHODS, MOST_COMPONENTS, MOST_ROUNDS
from ..engine.errors import LikenessError
from ..engine.files.storage import check_writable, staged
from ..engine.learning.correspondence.registration import ROUNDS, Registrar
from ..engine.learning.correspondence.store import Store
from ..engine.learning.report.page import report_page
from ..engine.learning.training.building import build_model
from ..engine.learning.training.examples import Examples, check_enough
from ..engine.learning.training.framing import frame_examples
from ..engine.learning.training.gathering import common_topology, gather_heads, with_expression_meshes
from ..engine.learning.training.labels import head_key, read_labels
from ..engine.learning.training.summary import summarise
from ..engine.learning.training.wavelets import with_own_wavelets
from ..engine.models.files import save_model
from ..engine.progress import Job, Progress, finish, stage
from ..engine.scans.alignment import check_unit
from ..scene.base.modes import object_mode
from ..scene.base.paths import user_path
from ..scene.base.preferences import cache_folder, preferred_detector
from ..scene.learning.sets import Source, TrainingSet, training_set
from ..scene.models.opening import BUILT_IN, ModelChoice, opening_model

FilePath = str | PathLike[str]
_NO_FACE = (
    "No face was found in the heads, so the model has sliders but cannot fit photos or scans; "
    "mark landmarks on one head and learn again"
)


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    rounds: int | None = None
    components: int = LEARNED_COMPONENTS
    labels: FilePath | None = None
    expressions: Sequence[str] = ()
    leave_out: Sequence[str] = ()
    drop_flagged: bool = False
    align: bool = True
    unit: str = "auto"
    model: ModelChoice = None
    report: FilePath | bool = True
    wavelets: bool = False

    def check(self) -> None:
        check_unit(self.unit)
        if self.method not in LEARNING_METHODS:
            raise LikenessError(
                f"Unknown method {self.method!r}; choose one of {', '.join(LEARNING_METHODS)}"
            )
        if self.components not in range(1, MOST_COMPONENTS + 1):
            raise LikenessError(
                f"A model cannot have {self.components} components; give 1 to {MOST_COMPONENTS}"
            )
        if self.rounds is not None and self.rounds not in range(MOST_ROUNDS + 1):
            raise LikenessError(f"There cannot be {self.rounds} rounds; give 0 to {MOST_ROUNDS}")


def learn_model(
    source: Source,
    output: FilePath,
    *,
    method: str = "auto",
    rounds: int | None = None,
    components: int = LEARNED_COMPONENTS,
    labels: FilePath | None = None,
    expressions: Sequence[str] = (),
    leave_out: Sequence[str] = (),
    drop_flagged: bool = False,
    align: bool = True,
    unit: str = "auto",
    model: ModelChoice = None,
    report: FilePath | bool = True,
    wavelets: bool = False,
) -> dict[str, Any]:
    """Write the model of a folder, a collection, a list, or one mesh's shape keys. See docs/learning.md."""
    patterns, unwanted = ([one] if isinstance(one, str) else list(one) for one in (expressions, leave_out))
    options = Options(
        method,
        rounds,
        components,
        labels,
        patterns,
        unwanted,
        drop_flagged,
        align,
        unit,
        model,
        report,
        wavelets,
    )
    with object_mode():
        return finish(learn_model_job(source, output, options))


def learn_model_job(source: Source, output: FilePath, options: Options) -> Job[dict[str, Any]]:
    options.check()
    path, page = _outputs(output, options.report)
    skipped: dict[str, str] = {}
    notes: list[str] = []
    found = training_set(source, options.expressions)
    table = user_path(options.labels) if options.labels else found.labels
    everyone = [head.name for head in found.heads]
    found, left_out = _without(found, options.leave_out)
    check_enough(len(found.heads), skipped)
    labels = read_labels(table, everyone, notes) if table else {}

    method, examples = yield from stage(_examples(found, options, skipped, notes), 0, 0.7)
    job = build_model(path.stem, examples, int(options.components), labels, options.drop_flagged, notes)
    training = yield from stage(job, 0.7, 0.82)
    if options.wavelets and training.model.landmark_names:
        keyed = {head.name: head for head in found.heads} if method == "registered" else {}
        training = replace(training, model=(yield from stage(with_own_wavelets(training, keyed), 0.82, 0.85)))
    elif options.wavelets:
        notes.append("The wavelets need the face's landmarks, so none were trained")
    summary = summarise(training, method, skipped, left_out, notes)
    text = (yield from stage(report_page(training, summary), 0.85, 0.98)) if page else ""
    yield Progress(0.98, "Saving the model")
    if page is None:
        save_model(training.model, path)
    else:
        with staged(page) as scratch:  # so that neither file is written without the other
            scratch.write_text(text, encoding="utf-8", errors="replace")
            save_model(training.model, path)
    return {"model": str(path), "report": page and str(page), **summary}


def _outputs(output: FilePath, report: FilePath | bool) -> tuple[Path, Path | None]:
    path = user_path(output)
    if path.suffix.lower() != ".npz":
        raise LikenessError(f"Cannot save a model as {path.name}; use .npz")
    check_writable(path)
    if not report:
        return path, None
    page = path.with_suffix(".html") if isinstance(report, bool) else user_path(report)
    if page.suffix.lower() not in (".html", ".htm"):
        raise LikenessError(f"Cannot save the report as {page.name}; use .html")
    check_writable(page)
    return path, page


def _without(found: TrainingSet, unwanted: Sequence[str]) -> tuple[TrainingSet, list[str]]:
    names = [head.name for head in found.heads]
    by_key = {head_key(name): name for name in names}
    left_out = []
    for name in unwanted:
        if name not in names and head_key(name) not in by_key:
            raise LikenessError(f"There is no head {name} to leave out; give its name as the report has it")
        left_out.append(name if name in names else by_key[head_key(name)])
    heads = [head for head in found.heads if head.name not in left_out]
    scans = [scan for scan in found.scans if scan.name not in left_out]
    return found._replace(heads=heads, scans=scans), list(dict.fromkeys(left_out))


def _examples(
    found: TrainingSet, options: Options, skipped: dict[str, str], notes: list[str]
) -> Job[tuple[str, Examples]]:
    """Bring the heads onto one topology in head space. Also returns the method that was used."""
    # Not the preferred model: that may well be the one which is being learned again.
    template = yield from stage(opening_model(options.model or BUILT_IN), 0, 0.01)
    detector, method = preferred_detector(), options.method
    if method in ("auto", "registered") or not found.scans:
        if topology := (yield from stage(common_topology(found.heads), 0.01, 0.03)):
            examples = yield from stage(
                gather_heads(found.heads, topology, options.align, skipped), 0.03, 0.8
            )
            examples = yield from stage(
                with_expression_meshes(examples, found.expressions, skipped), 0.8, 0.9
            )
            examples = yield from stage(frame_examples(examples, template, detector), 0.9, 1)
            notes += [] if examples.mesh.landmark_names else [_NO_FACE]
            return "registered", examples
        if method == "registered" or not found.scans:
            raise LikenessError(
                "The heads share no polygons; learn from them as raw scans, with another method"
            )
        method = "fit"
    for source in found.expressions:
        skipped[source.name] = "it is named after an expression, and raw scans take the template's"
    registrar = Registrar(template, Store(cache_folder() / "registrations"), method, options.unit, detector)
    rounds = ROUNDS[method] if options.rounds is None else int(options.rounds)
    return method, registrar.examples(
        (yield from stage(registrar.register(found.scans, rounds, skipped), 0.03, 1))
    )
