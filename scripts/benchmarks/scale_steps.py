"""The steps of scale.py, each run in a process of its own: STEP ARGUMENTS_AS_JSON."""

import json
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import hhc_gpu
from benchmarks.common import arguments, public_data
from hhc_gpu import Instance, Plan, Progress
from hhc_gpu.generators import generate
from hhc_gpu.model.horizon import frequency
from hhc_gpu.solving import warm_up

APART = 2000  # Minutes between copies: more than any plan could gain by crossing.
Facts = dict[str, Any]


def warm() -> Facts:
    return {"device": warm_up()}


def generated(file: str, kind: str, patients: int, matrix: bool) -> Facts:
    instance = generate(kind, patients, 1, matrix=matrix)
    hhc_gpu.write(instance, file)
    return {
        "visits": sum(frequency(instance, p, v) for p in instance.patients for v in p.all_visits())
    }


def solve(file: str, plan: str, seconds: float, threads: int, until_valid: bool = False) -> Facts:
    """`valid_at` is by the system's clock, to be set against the start of the process."""
    began = time.monotonic()
    instance = hhc_gpu.read(file)
    facts: Facts = {"read": time.monotonic() - began, "valid_at": None, "rate": None}
    stop, reports = threading.Event(), list[Progress]()

    def watch(now: Progress) -> None:
        if now.iterations and (not reports or now.iterations > reports[-1].iterations):
            reports.append(now)
        if now.valid and facts["valid_at"] is None:
            facts.update(valid_at=time.time(), valid_after=now.seconds)
            if until_valid:
                stop.set()

    result = hhc_gpu.solve(instance, seconds=seconds, threads=threads, progress=watch, stop=stop)
    hhc_gpu.write_plan(instance, result.plan, plan)
    if len(reports) > 1:  # From the first report on, so that building the first plans is left out.
        first, last = reports[0], reports[-1]
        facts["rate"] = (last.iterations - first.iterations) / (last.seconds - first.seconds)
    return facts | {"valid": result.valid, "objective": result.objective}


def located(name: str) -> Facts:
    file = public_data.locate(name)
    return {"file": str(file), "patients": len(hhc_gpu.read(file).patients)}


def copied(name: str, file: str, count: int, plan: str) -> Facts:
    """Write far-apart copies of a classic instance; cost its record plan and `plan` in each."""
    one = hhc_gpu.read(public_data.locate(name))
    assert one.distances is not None
    size = len(one.distances)
    distances = np.full((count * size, count * size), float(APART))
    parts: dict[str, list[Any]] = {"terminal_points": [], "caregivers": [], "patients": []}
    for copy in range(count):
        block = slice(copy * size, (copy + 1) * size)
        distances[block, block] = one.distances
        for key in ("terminal_points", "patients"):
            for place in getattr(one, key):
                index = place.distance_matrix_index + copy * size
                moved = {"id": f"{place.id}-{copy}", "distance_matrix_index": index}
                parts[key].append(place.model_copy(update=moved | {"location": None}))
        for caregiver in one.caregivers:
            depot = f"{caregiver.departing_point}-{copy}"
            moved = {"id": f"{caregiver.id}-{copy}", "departing_point": depot}
            parts["caregivers"].append(
                caregiver.model_copy(update=moved | {"arrival_point": depot})
            )
    many = Instance(services=one.services, distances=distances, **parts)
    many = many.with_weights(one.metadata.cost_components)
    hhc_gpu.write(many, file)
    plans = public_data.record_plan(name, one), hhc_gpu.read_plan(plan, one)
    verdicts = [each and hhc_gpu.check(many, repeated(each, count)) for each in plans]
    return {"costs": [v.objective if v and v.valid else None for v in verdicts]}


def repeated(plan: Plan, count: int) -> Plan:
    routes = []
    for copy in range(count):
        for route in plan.routes:
            stops = (s.model_copy(update={"patient": f"{s.patient}-{copy}"}) for s in route.stops)
            renamed = {"caregiver_id": f"{route.caregiver_id}-{copy}", "stops": tuple(stops)}
            routes.append(route.model_copy(update=renamed))
    return Plan(routes=tuple(routes))


def overhead(files: list[str], seeds: int, seconds: float, threads: int) -> Facts:
    """One worker's time from the first run's row to the last, less their search, for each run."""
    seen: dict[int, float] = {}
    with tempfile.TemporaryDirectory() as out:
        rows = hhc_gpu.sweep(
            map(Path, files),
            out,
            seeds=range(seeds),
            seconds=seconds,
            threads=threads,
            workers=1,
            progress=lambda now: seen.setdefault(now.done, time.monotonic()),
        ).rows
    assert all(row.plan for row in rows), [row.message for row in rows]
    searching = sum(row.seconds or 0.0 for row in rows[1:])
    return {"runs": len(rows), "each": (seen[len(rows)] - seen[1] - searching) / (len(rows) - 1)}


if __name__ == "__main__":
    steps = {step.__name__: step for step in (warm, generated, located, solve, copied, overhead)}
    arguments.run(lambda: print(json.dumps(steps[sys.argv[1]](**json.loads(sys.argv[2])))))
