"""A caregiver's work over the horizon: contract time, overtime that patients pay, and rests."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.evaluation.routes import EvaluatedRoute, EvaluatedStop
from hhc_gpu.evaluation.times import DAY_TICKS, NEVER, limit
from hhc_gpu.model import Caregiver, Instance
from hhc_gpu.model.base import ticks
from hhc_gpu.model.rules import contract_counts_span
from hhc_gpu.model.shifts import DatedShift


def by_caregiver(routes: list[EvaluatedRoute]) -> dict[str, list[EvaluatedRoute]]:
    """The routes of each caregiver who has any, in order of time."""
    found: dict[str, list[EvaluatedRoute]] = {}
    for route in sorted(routes, key=lambda route: route.shift.start):
        found.setdefault(route.caregiver, []).append(route)
    return found


def contract_time(instance: Instance, routes: list[EvaluatedRoute]) -> int:
    spans = contract_counts_span(instance)
    return sum(route.span if spans else route.service for route in routes)


def service_by_day(routes: list[EvaluatedRoute]) -> Counter[int]:
    """By the day of the visits. Its keys are the working days."""
    service: Counter[int] = Counter()
    for route in routes:
        for stop in route.stops:
            if not stop.is_break:
                service[stop.slot[0]] += stop.end - stop.start
    return service


def runs_of_days(instance: Instance, caregiver: str, days: Iterable[int]) -> list[list[int]]:
    """Working days that follow each other, with those of the period before that count."""
    earlier = resolve(instance).earlier_work.get(caregiver)
    before = min(earlier.days_in_a_row, instance.rules.max_consecutive_days or 0) if earlier else 0
    worked = [*range(-before, 0), *sorted(days)]
    runs = groupby(enumerate(worked), key=lambda pair: pair[1] - pair[0])
    return [[day for _, day in run] for _, run in runs]


def chargeable_service(caregiver: Caregiver, routes: list[EvaluatedRoute]) -> int:
    """Service past the regular time, for each patient who pays overtime taken alone."""
    given: Counter[str] = Counter()
    for route in routes:
        for stop in route.stops:
            if stop.visit and stop.visit.patient.pays_overtime:
                given[stop.patient] += stop.end - stop.start
    regular = limit(caregiver.regular_time)
    return sum(max(service - regular, 0) for service in given.values())


class Pause(NamedTuple):
    """The time before a service. It is a daily rest if it is `needed` or longer.

    `needed` is NEVER where the caregiver is not at home, and 0 after a sleep-in. A pause that is
    `owed` lies between two working days, and must be a rest. `before` is None for the first.
    """

    before: EvaluatedStop | None
    stop: EvaluatedStop
    needed: int
    owed: bool

    @property
    def is_rest(self) -> bool:
        return self.before is None or self.owed or self.stop.start - self.before.end >= self.needed


def pauses(instance: Instance, routes: list[EvaluatedRoute]) -> list[Pause]:
    """The pause before each of a caregiver's services."""
    rest, found = ticks(instance.rules.daily_rest or 0), []
    before, earlier = None, None
    for route in routes:
        shift, was_home = route.shift, True
        for stop in route.stops:
            was_home |= stop.via_home
            if stop.is_break:
                continue
            needed, owed = NEVER, False
            if before is None or earlier is None or sleeps_in(before):
                needed = 0
            elif _are_different_working_days(instance, earlier.dated, shift.dated):
                needed, owed = rest, True
            elif was_home:
                needed = rest + shift.leg(before.place, shift.destination)
                needed += shift.leg_to_stop(shift.origin, stop.place)
            found.append(Pause(before, stop, needed, owed))
            before, earlier, was_home = stop, shift, False
    return found


def owes_daily_rest(instance: Instance, shift: DatedShift) -> bool:
    """Whether the shift is part of a working day, which a rest must part from the others."""
    return not (shift.spans_days or instance.keeps_published_rules)


def _are_different_working_days(instance: Instance, one: DatedShift, other: DatedShift) -> bool:
    return one.day != other.day and all(owes_daily_rest(instance, shift) for shift in (one, other))


class Resumption(NamedTuple):
    """How work goes on after the period before: not before `earliest`.

    A first service before `rested` is part of the stretch that began at `stretch_start`.
    """

    earliest: int = -NEVER
    rested: int = -NEVER
    stretch_start: int = 0


def resumption(instance: Instance, caregiver: str) -> Resumption:
    work = resolve(instance).earlier_work.get(caregiver)
    if work is None or work.last_end is None:
        return Resumption()
    rested = ticks(work.last_end + (instance.rules.daily_rest or 0))
    if work.stretch_start is None:
        return Resumption(rested, rested)
    return Resumption(ticks(work.last_end), rested, ticks(work.stretch_start))


def work_stretches(
    instance: Instance, routes: list[EvaluatedRoute]
) -> list[tuple[EvaluatedStop | int, EvaluatedStop]]:
    """The first and the last service between each two daily rests.

    A stretch that began in the period before has its start in place of a first service.
    """
    found: list[tuple[EvaluatedStop | int, EvaluatedStop]] = []
    for pause in pauses(instance, routes):
        first = pause.stop if pause.is_rest else found.pop()[0]
        if pause.before is None:
            earlier = resumption(instance, pause.stop.caregiver)
            if earlier.earliest <= pause.stop.start < earlier.rested:
                first = earlier.stretch_start
        found.append((first, pause.stop))
    return found


def short_rests(
    instance: Instance, routes: list[EvaluatedRoute]
) -> Iterator[tuple[EvaluatedStop, EvaluatedStop, int]]:
    """The services on either side of each rest that is owed and too short, and by how much."""
    for before, stop, needed, owed in pauses(instance, routes):
        if before and owed and (short := before.end + needed - stop.start) > 0:
            yield before, stop, short


def overlong_stretches(
    instance: Instance, routes: list[EvaluatedRoute]
) -> Iterator[tuple[int, int, int]]:
    """The start and day of each stretch that goes too long without a rest, and by how much."""
    longest = DAY_TICKS - ticks(instance.rules.daily_rest or 0)
    for began, last in work_stretches(instance, routes):
        start, day = (began, 0) if isinstance(began, int) else (began.start, began.slot[0])
        if (excess := last.end - start - longest) > 0:
            yield start, day, excess


def sleeps_in(stop: EvaluatedStop) -> bool:
    return stop.visit is not None and stop.visit.stated.sleep_in
