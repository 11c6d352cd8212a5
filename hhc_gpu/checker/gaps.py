"""The rules between a patient's visits: one at a time, and the gaps between doses."""

from hhc_gpu.checker.verdict_builder import VerdictBuilder
from hhc_gpu.evaluation import gaps
from hhc_gpu.evaluation.resolved import ResolvedVisit
from hhc_gpu.evaluation.wording import minutes


def judge_gaps(verdict: VerdictBuilder, visits: list[ResolvedVisit], served: gaps.Served) -> None:
    reported = set()  # A team's stops break one rule together.
    for gap in gaps.patient_gaps(verdict.instance, visits, served):
        first, second = gap.first, gap.second
        key = gap.rule, first.visit, first.slot, second.visit, second.slot
        if gap.missed_by and key not in reported:
            reported.add(key)
            about = second.patient, second.caregiver, second.slot[0]
            verdict.violation(gap.rule, gap.missed_by, _message(verdict, gap), *about)
    if verdict.instance.history:
        _judge_history(verdict, visits, served)


def _message(verdict: VerdictBuilder, gap: gaps.Gap) -> str:
    first, second = gap.first, gap.second
    what = f"{second.visit} at {verdict.clock(second.start, second.slot[0])}"
    other = f"their visit at {verdict.clock(first.start, second.slot[0])}"
    if gap.rule == "overlap":
        return f"{what} overlaps {other} by {minutes(gap.missed_by)}"
    how = "late" if second.start - first.start > gap.most else "soon"
    return f"{what} comes {minutes(gap.missed_by)} too {how} after {other}"


def _judge_history(
    verdict: VerdictBuilder, visits: list[ResolvedVisit], served: gaps.Served
) -> None:
    instance, patient = verdict.instance, visits[0].patient
    earliest = gaps.earliest_after_history(instance, patient)
    apart = "overlap" if patient.time_between_visits is None else "time_between_visits"
    for visit in visits:
        for slot, stops in served.get(visit, {}).items():
            first, last = gaps.starts_after_history(instance, visit, slot)
            starts = [stop.start for stop in gaps.leading_stops(visit, stops)]
            if gaps.have_begun(instance, *starts):
                continue
            for rule, amount, how in (
                (apart, earliest - min(starts), "soon"),
                ("after_visit", first - min(starts), "soon"),
                ("after_visit", max(starts) - last, "late"),
            ):
                if amount > 0:
                    message = (
                        f"{visit} comes {minutes(amount)} too {how} after their visit in the "
                        "period before"
                    )
                    verdict.violation(rule, amount, message, patient.id, None, slot[0])
