"""Four faces onto MakeHuman's body and onto ICT-FaceKit's head."""

import time

import numpy as np

from ...scene.exporting.blend import clear_scene
from ...scene.models.head import head_model
from ...scene.models.shapes import neutral_vertices
from ...tasks.exporting.transfer import transfer_face
from ...tasks.fitting.reconstruct import fit
from ..shared_data import DATA, london_ids
from .characters import Scores, ict_head, makehuman, score


def main() -> None:
    rows: dict[str, list[list[float]]] = {}
    for person in london_ids()[1::16][:4]:
        clear_scene()
        head = fit(DATA / "london" / person / "front.jpg", refine=False)
        model = head_model(head)
        for name, make in (("MakeHuman", makehuman), ("ICT-FaceKit", ict_head)):
            sample, start = make(), time.process_time()
            report = transfer_face(head, sample.objects[0], expressions=True)
            seconds = time.process_time() - start
            scores = score(sample, np.array(report["matrix"]), model, neutral_vertices(head, model))
            rows.setdefault(name, []).append([*scores, seconds])
            print(person, name, *np.round(rows[name][-1], 2), flush=True)
    print("mean (most)", *Scores._fields, "cpu_seconds", sep=" | ")
    for name, table in rows.items():
        print(name, *(f"{np.mean(one):.2f} ({max(one):.2f})" for one in zip(*table, strict=True)), sep=" | ")
