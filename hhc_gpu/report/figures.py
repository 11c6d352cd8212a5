"""The page's tables and its chart: costs, workload, continuity and convergence."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import ClassVar

from hhc_gpu.evaluation.gaps import steady_series, time_of_day
from hhc_gpu.evaluation.occurrences import occurrences
from hhc_gpu.evaluation.summary import cost_lines
from hhc_gpu.model import Caregiver, Instance, Patient, Plan, Verdict, Violation
from hhc_gpu.model.base import TICKS
from hhc_gpu.model.costs import HARD
from hhc_gpu.report.schedule import Entry, Schedule
from hhc_gpu.report.wording import counted, length_of, number
from hhc_gpu.result import Progress


@dataclass(frozen=True)
class Cost:
    name: str
    label: str
    amount: str
    weight: str
    weighted: str
    share: float


def costs(instance: Instance, plan: Plan, verdict: Verdict) -> list[Cost]:
    """The components that have a weight, the largest first, then the hard ones that are stated."""
    rows = []
    for line in cost_lines(instance, plan, verdict):
        known = line.name, line.label, number(line.amount)
        if line.weight != HARD:
            price = f"{line.weight:,.6f}".rstrip("0").rstrip(".") if line.weight else "none"
            share = line.weighted / (verdict.objective or 1)
            rows.append(Cost(*known, price, number(line.weighted), share))
        elif line.amount or line.name in instance.stated_weights:
            rows.append(Cost(*known, "hard", "", 0))
    return sorted(rows, key=lambda cost: (not cost.weighted, -cost.share))


@dataclass
class Workload:
    """Minutes over the horizon. `utilisation` is None for a caregiver without hours.

    `travel` lies within the hours, and `commute` outside them. `unused` is of the guaranteed time.
    """

    caregiver: Caregiver
    patients: set[str]
    days: int
    visits: int
    utilisation: float | None
    service: float = 0
    travel: float = 0
    waiting: float = 0
    span: float = 0
    commute: float = 0
    kilometres: float = 0
    breaks: int = 0
    unused: float = 0


def workloads(schedule: Schedule, terms: Sequence[Violation]) -> list[Workload]:
    utilisation = {term.caregiver: term.amount for term in terms if term.rule == "max_utilisation"}
    given = defaultdict(list)
    for entry, care in schedule.visits:
        given[entry.caregiver.id].append(care)
    loads = {}
    for key, caregiver in schedule.caregivers.items():
        patients, days = {care.patient.id for care in given[key]}, {care.day for care in given[key]}
        loads[key] = Workload(caregiver, patients, len(days), len(given[key]), utilisation.get(key))
    for route in schedule.itineraries:
        load = loads[route.shift.caregiver.id]
        load.service += route.service
        load.waiting += route.waiting
        load.span += route.span
        load.breaks += sum(step.is_break for step in route.stops)
    for evaluated in schedule.routes:
        load = loads[evaluated.caregiver]
        load.travel += (evaluated.travel - evaluated.commute) / TICKS
        load.commute += evaluated.commute / TICKS
        load.kilometres += evaluated.metres / 1000
    for term in terms:
        if term.rule == "unused_guaranteed_time":
            loads[term.caregiver or ""].unused = term.amount
    return list(loads.values())


def continuity(schedule: Schedule) -> tuple[list[tuple[Patient, dict[str, list[Entry]]]], str]:
    """Each patient's visits by caregiver, those with the most caregivers first, and a summary."""
    visits: dict[str, dict[str, list[Entry]]] = {key: {} for key in schedule.patients}
    for entry, care in sorted(schedule.visits, key=lambda pair: pair[0].start):
        visits[care.patient.id].setdefault(entry.caregiver.id, []).append(entry)
    rows = [(patient, visits[key]) for key, patient in schedule.patients.items()]
    rows.sort(key=lambda row: -len(row[1]))
    counts = [len(caregivers) for _, caregivers in rows if caregivers]
    if not counts:
        return rows, "No patient is served."
    return rows, (
        f"Caregivers for each patient served: {sum(counts) / len(counts):.1f} on average, and at "
        f"most {counts[0]}. Patients with only one: {counts.count(1):,} of {len(counts):,}."
    )


def start_spreads(schedule: Schedule) -> tuple[dict[str, float], str]:
    """By patient, the widest spread of a recurring visit's start, and a summary of all spreads."""
    widest: dict[str, float] = {}
    spreads = []
    for visit, given in occurrences(schedule.routes).items():
        for series in steady_series(visit, given):
            times = list(map(time_of_day, series))
            spreads.append((max(times) - min(times)) / TICKS)
            widest[visit.patient.id] = max(widest.get(visit.patient.id, 0), spreads[-1])
    if not spreads:
        return widest, ""
    return widest, (
        f"A recurring visit's start varies by {length_of(median(spreads))} at the median, and by "
        f"over an hour for {sum(spread > 60 for spread in spreads):,} of {len(spreads):,}."
    )


@dataclass(frozen=True)
class Curve:
    """A step line in a box of `width` by `height`, and the labelled positions on its axes."""

    width: ClassVar[int] = 400
    height: ClassVar[int] = 190
    path: str
    costs: list[tuple[float, str]]
    seconds: list[tuple[float, str]]
    caption: str


def convergence(history: Sequence[Progress], objective: float) -> Curve | None:
    """Valid plans alone, if there are any: an invalid one may be cheap for what it leaves out."""
    points = [point for point in history if point.valid] or list(history)
    if not points:
        return None
    end = max(point.seconds for point in history) or 1
    low, high = min(p.objective for p in points), max(p.objective for p in points)

    def x(seconds: float) -> float:
        return round(seconds / end * Curve.width, 1)

    def y(cost: float) -> float:
        return round((high - cost) / (high - low) * Curve.height, 1) if high > low else 0

    first = points[0]
    last = next(point for point in points if point.objective == points[-1].objective)
    steps = {x(point.seconds): y(point.objective) for point in points[1:]}
    path = f"M{x(first.seconds)} {y(first.objective)}h0"
    path += "".join(f"H{left}V{top}" for left, top in steps.items()) + f"H{Curve.width}"
    levels = {low + (high - low) * quarter / 4 for quarter in range(5)}
    digits = 0 if high - low >= 20 else 3
    caption = (
        f"{'The first valid plan' if first.valid else 'No plan was valid. The first'} cost "
        f"{number(first.objective)} after {first.seconds:.1f} s, and the best "
        f"{number(last.objective)} after {last.seconds:.1f} s and "
        f"{counted(last.iterations, 'iteration')}."
    )
    if abs(objective - last.objective) > 1e-3:
        caption += f" With its final start times, the plan costs {number(objective)}."
    cost_ticks = [(y(cost), number(round(cost, digits))) for cost in sorted(levels)]
    times = [end * quarter / 4 for quarter in range(5)]
    return Curve(path, cost_ticks, [(x(t), f"{round(t, 2):g} s") for t in times], caption)
