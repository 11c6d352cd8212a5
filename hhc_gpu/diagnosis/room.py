"""What keeps an occurrence out of the plan at hand, though another plan might serve it."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from hhc_gpu.diagnosis.absences import who_is_away
from hhc_gpu.diagnosis.gaps import gap_wording
from hhc_gpu.diagnosis.impossible import MOST_CAUSES, Obstacle
from hhc_gpu.diagnosis.insertion import Hindrance, Insertion, Rule
from hhc_gpu.diagnosis.reachability import Candidate, Reachability, punctual_starts
from hhc_gpu.diagnosis.teams import why_no_team
from hhc_gpu.evaluation import gaps
from hhc_gpu.evaluation.occurrences import occurrences
from hhc_gpu.evaluation.resolved import ResolvedShift, ResolvedTask, ResolvedVisit, SlotKey
from hhc_gpu.evaluation.routes import EvaluatedRoute, EvaluatedStop
from hhc_gpu.evaluation.times import NEVER, Interval, overlap
from hhc_gpu.evaluation.wording import clock_on, count, hours_and_minutes
from hhc_gpu.evaluation.working_time import by_caregiver


class Spacing(NamedTuple):
    """The starts that keep the gap to one of the patient's other stops, and that gap in words."""

    starts: list[Interval]
    text: str


class Staffing(NamedTuple):
    """Who has a gap for each task of an occurrence, and what hinders those who have none."""

    free: list[list[Candidate]]
    hindrances: list[Hindrance]
    is_complete: bool


class Room:
    """The gaps that a plan leaves. No visit is moved to make one, but a break may be."""

    def __init__(self, reachability: Reachability, routes: list[EvaluatedRoute]) -> None:
        self.reachability, self.instance = reachability, reachability.instance
        self.served, self.worked = occurrences(routes), by_caregiver(routes)

    def obstacle(
        self, visit: ResolvedVisit, slot: SlotKey, only_if_it_fits: bool
    ) -> Obstacle | None:
        """None if there is a gap. With `only_if_it_fits`, one on time and within the hours."""
        stops = [
            stop
            for own in self.reachability.resolved.visits_of[visit.patient.id]
            for given in self.served.get(own, {}).values()
            for stop in given
        ]
        most = visit.patient.max_visits_per_day
        if most and len({(s.visit, s.slot) for s in stops if s.slot[0] == slot[0]}) >= most:
            return "no room", f"the patient may have only {count(most, 'visit')} a day"
        known = {stop.caregiver for stop in stops}
        # The members of a team are alike, and share what has been tried.
        alike = {
            (t.service, t.duration): Insertion(
                self.reachability, self.worked, known, visit, slot, t
            )
            for t in visit.tasks
        }
        insertions = [alike[task.service, task.duration] for task in visit.tasks]
        spacings = [list(self._spacings(visit, slot, task, stops)) for task in visit.tasks]
        spaced = self._staffing(visit, slot, insertions, spacings, only_if_it_fits)
        if spaced.is_complete:
            return None
        causes = _causes(spaced.hindrances)
        if self._any_narrows(visit, slot, spacings):
            regardless = self._staffing(
                visit, slot, insertions, [[]] * len(spacings), only_if_it_fits
            )
            if not (regardless.is_complete or causes):
                causes = _causes(regardless.hindrances)
            if regardless.is_complete and (gap := _first_broken(spacings, regardless.free)):
                left = f"; at the times that this leaves, {'; '.join(causes)}" if causes else ""
                return "no room", f"it {gap}{left}"
        away = who_is_away(self.reachability, visit, slot)
        if any(spaced.free):
            no_partner = "a caregiver has a gap for it, but no partner has one then"
            rules = _causes([one for one in spaced.hindrances if one.rule != Rule.BUSY])
            return "no partner free", "; ".join([no_partner, *rules, *away])
        if not causes:
            causes = ["no start keeps the gaps to the patient's other visits"]
            if only_if_it_fits:
                causes = ["it is optional, and nobody can give it on time within their shift"]
        return "no room", "; ".join([*causes, *away])

    def _any_narrows(
        self, visit: ResolvedVisit, slot: SlotKey, spacings: list[list[Spacing]]
    ) -> bool:
        """Whether a gap rules out any start that the windows allow."""
        allowed = [self.reachability.starts(visit, slot, task) for task in visit.tasks]
        return any(
            overlap(starts, spacing.starts) != starts
            for starts, own in zip(allowed, spacings, strict=True)
            for spacing in own
        )

    def _staffing(
        self,
        visit: ResolvedVisit,
        slot: SlotKey,
        insertions: list[Insertion],
        spacings: list[list[Spacing]],
        only_if_it_fits: bool,
    ) -> Staffing:
        """Takes one more free shift for each task in turn, until they make a team."""
        free: list[list[Candidate]] = [[] for _ in visit.tasks]
        hindrances: list[Hindrance] = []

        def free_shifts(position: int) -> Iterator[Candidate]:
            task = visit.tasks[position]
            for shift, starts in self._offers(
                visit, slot, task, spacings[position], only_if_it_fits
            ):
                found = insertions[position].into(shift, starts)
                if isinstance(found, Hindrance):
                    hindrances.append(found)
                else:
                    yield found

        for row in zip_longest(*map(free_shifts, range(len(free)))):
            for own, candidate in zip(free, row, strict=True):
                own += [candidate] if candidate else []
            if not all(free):
                break
            if not why_no_team(visit, free):
                return Staffing(free, hindrances, True)
        return Staffing(free, hindrances, False)

    def _offers(
        self,
        visit: ResolvedVisit,
        slot: SlotKey,
        task: ResolvedTask,
        spacings: list[Spacing],
        only_if_it_fits: bool,
    ) -> Iterator[tuple[ResolvedShift, list[Interval]]]:
        """Each shift that could serve the task, with the starts that keep these gaps."""
        allowed = [(-NEVER, NEVER)]
        if only_if_it_fits:
            allowed = punctual_starts(self.instance, visit, slot, task)
        for spacing in spacings:
            allowed = overlap(allowed, spacing.starts)
        for candidate in self.reachability.candidates(visit, slot, task) if allowed else ():
            shift, starts = candidate.shift, overlap(candidate.starts, allowed)
            if only_if_it_fits:
                back = shift.paid(shift.leg(visit.place, shift.destination))
                starts = overlap(starts, [(-NEVER, shift.end - back - visit.rest - task.duration)])
            if starts:
                yield shift, starts

    def _spacings(
        self, visit: ResolvedVisit, slot: SlotKey, task: ResolvedTask, stops: list[EvaluatedStop]
    ) -> Iterator[Spacing]:
        instance = self.instance

        def named(stop: EvaluatedStop) -> str:
            return f"{stop.visit} at {clock_on(instance, stop.start, slot[0])}"

        if gaps.is_leading(task):
            other, before = (
                gaps.named_visit(instance, visit),
                gaps.slot_before(instance, visit, slot),
            )
            least, most = gaps.after_lag(visit)
            if other and before and (earlier := self.served.get(other, {}).get(before)):
                for stop in gaps.leading_stops(other, earlier):
                    text = f"must start {gap_wording(visit)} after {named(stop)}"
                    yield Spacing([(stop.start + least, stop.start + most)], text)
            for later, given in self._followers(visit, slot):
                least, most = gaps.after_lag(later)
                for stop in gaps.leading_stops(later, given):
                    text = f"must start {gap_wording(later)} before {named(stop)}"
                    yield Spacing([(stop.start - most, stop.start - least)], text)
        if (gap := gaps.least_gap(instance, visit.patient)) is None:
            return
        how = f"must be {hours_and_minutes(gap)} clear of" if gap else "must not overlap"
        for stop in stops:
            there, length = (stop.visit or visit, stop.slot), stop.end - stop.start
            if not gaps.may_overlap(instance, (visit, slot), task.duration, there, length):
                starts = [(-NEVER, stop.start - gap - task.duration), (stop.end + gap, NEVER)]
                yield Spacing(starts, f"{how} {named(stop)}")

    def _followers(
        self, visit: ResolvedVisit, slot: SlotKey
    ) -> Iterator[tuple[ResolvedVisit, list[EvaluatedStop]]]:
        """The served occurrences whose `after` would count from this one."""
        for later in self.reachability.resolved.visits_of[visit.patient.id]:
            if gaps.named_visit(self.instance, later) is visit:
                for own, given in self.served.get(later, {}).items():
                    if gaps.slot_before(self.instance, later, own) == slot:
                        yield later, given


def _first_broken(spacings: list[list[Spacing]], free: list[list[Candidate]]) -> str | None:
    """The gap that rules out the first start at which a caregiver is free."""
    for own, candidates in zip(spacings, free, strict=True):
        firsts = sorted(first for candidate in candidates for first, _ in candidate.starts)
        for start in firsts:
            for spacing in own:
                if not overlap(spacing.starts, [(start, start)]):
                    return spacing.text
    return None


def _causes(hindrances: list[Hindrance]) -> list[str]:
    """A clause for each rule that is in the way, the most telling first."""
    of_caregiver = {hindrance.caregiver: hindrance for hindrance in sorted(hindrances)}
    by_rule: dict[Rule, list[Hindrance]] = {}
    for hindrance in of_caregiver.values():
        by_rule.setdefault(hindrance.rule, []).append(hindrance)
    busy = by_rule.pop(Rule.BUSY, [])
    causes = [
        own[0].text + (f" (and {len(own) - 1} more likewise)" if own[1:] else "")
        for _, own in sorted(by_rule.items(), reverse=True)[:MOST_CAUSES]
    ]
    if busy:
        causes.append(f"everyone {'else ' * bool(causes)}who could come is busy")
    return causes
