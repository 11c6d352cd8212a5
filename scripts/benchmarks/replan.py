"""Measure replanning, quotes and master schedules, and print Markdown tables.

Each instance loses one patient and is solved for --solve-seconds: that is the plan in force. It is
kept in --plans and reused. Then: nothing changes; the patient is added, and quoted for; the busiest
caregiver falls sick, at several values of --stability, beside a fresh solve.

The parts day-off and next-week take an agency's week: --agency, or else a generated one. Caregivers
are off for their busiest day, one at a time; and the same week is planned again a week later.
"""

import argparse
import datetime
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import hhc_gpu
from benchmarks.common import arguments, markdown, public_data
from hhc_gpu import Absence, Instance, Plan, Settings
from hhc_gpu.changes import Change, bookings, calls, changed_calls, changes
from hhc_gpu.generators import generate
from hhc_gpu.model.base import DAY, Person, edited
from hhc_gpu.model.clock import day_name
from hhc_gpu.solving import warm_up

INSTANCES = (
    "mankowska/InstanzVNS_HCSRP_100_1.json",
    "unified/i-054.json",
    "kummer/HHCRSP_300_60_26_0.4_C_RC.json",
)
DAY_PARTS = ("unchanged", "added", "quote", "sick")
AGENCY_PARTS = ("day-off", "next-week")
PARTS = (*DAY_PARTS, "master", *AGENCY_PARTS)
Someone = TypeVar("Someone", bound=Person)


@dataclass(frozen=True)
class Case:
    """`plan` is for `known`, which is `whole` without `newcomer`."""

    name: str
    whole: Instance
    known: Instance
    newcomer: str
    plan: Plan

    @property
    def services(self) -> int:
        return sum(map(len, bookings(self.plan).values()))


def prepare(name: str, args: argparse.Namespace, settings: Settings) -> Case:
    whole = hhc_gpu.read(public_data.locate(name))
    candidates = [p for p in whole.patients if not p.optional] or whole.patients
    newcomer = random.Random(args.seed).choice(candidates).id
    known = whole.model_copy(
        update={"patients": tuple(p for p in whole.patients if p.id != newcomer)}
    )
    plan = plan_in_force(Path(name).stem, known, args, settings)
    return Case(Path(name).stem, whole, known, newcomer, plan)


def plan_in_force(
    name: str, instance: Instance, args: argparse.Namespace, settings: Settings
) -> Plan:
    file = args.plans / f"{name}.seed-{args.seed}.{args.solve_seconds:g}s.json"
    if not file.exists():
        print(f"Solving {name} for {args.solve_seconds:g} s", file=sys.stderr)
        args.plans.mkdir(parents=True, exist_ok=True)
        plan = hhc_gpu.solve(instance, settings, seconds=args.solve_seconds).plan
        hhc_gpu.write_plan(instance, plan, file)
    return hhc_gpu.read_plan(file, instance)


def share(count: int, case: Case) -> str:
    return f"{count} ({count / case.services:.1%})"


def reassigned(found: Iterable[Change]) -> int:
    return sum(change.changes_caregiver for change in found)


def retimed(found: Iterable[Change]) -> list[float]:
    return [abs(change.moved) for change in found if change.moved]


def served(plan: Plan) -> set[str]:
    return {patient for patient, _, _ in bookings(plan)}


def unchanged(case: Case, settings: Settings) -> list[object]:
    result = hhc_gpu.replan(case.known, case.plan, settings)
    return [case.name, case.services, share(len(result.changes), case), result.valid]


def added(case: Case, settings: Settings) -> list[object]:
    result = hhc_gpu.replan(case.whole, case.plan, settings)
    extra = result.cost - hhc_gpu.check(case.known, case.plan).objective
    counts = [share(n, case) for n in (reassigned(result.changes), len(retimed(result.changes)))]
    taken = case.newcomer in served(result.plan)
    return [case.name, taken, *counts, f"{extra:.1f}", f"{result.seconds:.2f}", result.valid]


def quoted(case: Case, settings: Settings) -> list[object]:
    began = time.perf_counter()
    result = hhc_gpu.quote(case.whole, case.plan, case.newcomer, settings)
    wall = time.perf_counter() - began
    before, errors = hhc_gpu.check(case.known, case.plan).objective, []
    with tempfile.TemporaryDirectory() as folder:
        for offer in result.offers:
            hhc_gpu.write_plan(result.instance, offer.plan, file := Path(folder, "accepted.json"))
            verdict = hhc_gpu.check(case.whole, hhc_gpu.read_plan(file, case.whole))
            errors.append(abs(verdict.objective - before - offer.extra_cost) + (not verdict.valid))
    costs = ", ".join(f"{o.extra_cost:.1f} + {o.change_cost:.1f}" for o in result.offers)
    exact = all(error < 1e-6 for error in errors)
    return [case.name, costs or "none", f"{result.seconds:.2f}", f"{wall:.2f}", exact]


def sick(case: Case, args: argparse.Namespace, settings: Settings) -> list[list[object]]:
    load = Counter(b.caregiver for rows in bookings(case.plan).values() for b in rows)
    who, visits = load.most_common(1)[0]
    off = {"days": (), "shifts": ()}
    team = tuple(c.model_copy(update=off) if c.id == who else c for c in case.known.caregivers)
    instance = case.known.model_copy(update={"caregivers": team})
    fresh = hhc_gpu.solve(instance, settings, seconds=args.fresh_seconds)
    plans = {"fresh solve": fresh.plan}
    for stability in args.stabilities:
        result = hhc_gpu.replan(instance, case.plan, settings, stability=stability)
        plans[f"{stability:g}"] = result.plan
    afresh, rows = reassigned(changes(instance, case.plan, fresh.plan)), []
    for name, plan in plans.items():
        found, verdict = changes(instance, case.plan, plan), hhc_gpu.check(instance, plan)
        lacking = served(fresh.plan) - served(plan)
        rows.append(
            [
                f"{case.name} ({visits} services)",
                name,
                f"{verdict.objective:.1f}",
                f"{reassigned(found)} ({reassigned(found) / max(afresh, 1):.0%})",
                f"{len(retimed(found))} by {sum(retimed(found)):.0f} min",
                len(served(plan)),
                f"{len(lacking)} ({len(lacking & served(case.plan))})",
                verdict.valid,
            ]
        )
    return rows


def days_off(
    week: Instance, plan: Plan, args: argparse.Namespace, settings: Settings
) -> Iterator[list[object]]:
    """Each of some caregivers is off for their busiest day, and says so at --rings-at."""
    working = sorted({route.caregiver_id for route in plan.routes if route.stops})
    for who in random.Random(args.seed).sample(working, min(args.caregivers, len(working))):
        theirs = calls(Plan(routes=tuple(r for r in plan.routes if r.caregiver_id == who)))
        day, count = Counter(call[2] for call in sorted(theirs, key=str)).most_common(1)[0]
        team = tuple(
            edited(c, absences=(*c.absences, Absence(day=day))) if c.id == who else c
            for c in week.caregivers
        )
        began, now = time.perf_counter(), day * DAY + args.rings_at
        result = hhc_gpu.replan(
            edited(week, caregivers=team), plan, settings, now=now, keep=args.keep
        )
        wall = time.perf_counter() - began
        others = {call for call in calls(plan) - theirs if call[2] == day}
        changed = changed_calls(result.changes) - theirs
        on_day = len(changed & others)
        yield [
            f"{who}, {day_name(week, day)}",
            count,
            f"{on_day} of {len(others)} ({on_day / max(len(others), 1):.1%})",
            len(changed - others),
            len(result.unserved),
            f"{result.verdict.components['total_tardiness']:.0f}",
            f"{result.seconds:.1f}",
            f"{wall:.1f}",
            result.valid,
        ]


def next_week(
    week: Instance, plan: Plan, args: argparse.Namespace, settings: Settings
) -> Iterator[list[object]]:
    """Only the start date moves, so absences fall a week earlier in each new period."""

    def earlier(person: Someone) -> Someone:
        absences = tuple(edited(away, day=away.day - week.days) for away in person.absences)
        return edited(person, absences=absences)

    for number in range(2, args.periods + 2):
        start = week.metadata.start_date
        week = edited(
            week,
            metadata=edited(
                week.metadata, start_date=start and start + datetime.timedelta(week.days)
            ),
            caregivers=tuple(map(earlier, week.caregivers)),
            patients=tuple(map(earlier, week.patients)),
        )
        result = hhc_gpu.solve_after(week, plan, settings, last_start=start, keep=args.keep)
        both = calls(plan) & calls(result.plan)
        changed = both & changed_calls(result.changes)
        yield [
            number,
            len(both),
            f"{1 - len(changed) / len(both):.1%}",
            reassigned(result.changes),
            len(retimed(result.changes)),
            f"{result.cost:.0f}",
            f"{result.seconds:.1f}",
            result.valid,
        ]
        plan = result.plan


def master_schedule(seed: int, threads: int) -> list[object]:
    """Through the command line, so that the time includes its start."""
    instance = generate("recurring", seed=seed)
    with tempfile.TemporaryDirectory() as folder:
        week, plan = Path(folder, "week.json"), Path(folder, "master.json")
        hhc_gpu.write(instance, week)
        command = ["master", str(week), "-o", str(plan), "--threads", str(threads), "--json"]
        began = time.perf_counter()
        done = subprocess.run([sys.executable, "-m", "hhc_gpu", *command], capture_output=True)
        wall = time.perf_counter() - began
        tours = hhc_gpu.read_plan(plan, instance)
    summary = json.loads(done.stdout)
    tasks = sum(len(route.stops) for route in tours.routes)
    figures = [summary["tours"], summary["lower_bound"], f"{wall:.1f}", done.returncode == 0]
    return [f"recurring, seed {seed}", tasks, *figures]


def main() -> None:
    parser = arguments.parser(__doc__)
    add = parser.add_argument
    add("--instances", type=arguments.words, default=INSTANCES, help="public days, as family/file")
    add("--parts", type=arguments.words, default=PARTS, help=f"of {','.join(PARTS)}")
    add("--plans", type=Path, default=Path("build", "replan"), help="the plans in force")
    add("--solve-seconds", type=float, default=60)
    add("--fresh-seconds", type=float, default=5)
    add("--seconds", type=float, help="for each replan, in place of its default")
    add("--stabilities", type=arguments.numbers, default=[0, 0.1, 0.3, 1, 3])
    add("--weeks", type=arguments.integers, default=[1, 2], help="seeds of weeks for `master`")
    add("--agency", type=Path, help="an agency's week, in place of a generated one")
    add("--caregivers", type=int, default=8, help="how many are off, one at a time")
    add("--rings-at", type=float, default=360, help="the minute of that day that is `now`")
    add("--periods", type=int, default=2, help="how many weeks follow the first")
    add("--keep", choices=("caregivers", "times"), default="caregivers", help="in these two parts")
    add("--seed", type=int, default=1)
    add("--threads", type=int, default=2)
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(sorted(unknown))}")
    default = Settings(seed=args.seed, threads=args.threads)
    settings = default.model_copy(update={"seconds": args.seconds})
    warm_up()
    names = args.instances if set(args.parts) & set(DAY_PARTS) else ()
    cases = [prepare(name, args, default) for name in names]
    tables: dict[str, tuple[str, str, Iterable[list[object]]]] = {
        "unchanged": (
            f"Nothing changed, after a search of {args.solve_seconds:g} s",
            "Instance|Services|Changed|Valid",
            (unchanged(case, settings) for case in cases),
        ),
        "added": (
            "One patient added",
            "Instance|Served|Other caregiver|Other time|Extra cost|Search, s|Valid",
            (added(case, settings) for case in cases),
        ),
        "quote": (
            "A quote for that patient",
            "Instance|Offers: extra cost + price on change|Search, s|Call, s|Costs as quoted",
            (quoted(case, default) for case in cases),
        ),
        "sick": (
            f"The busiest caregiver sick, against a fresh solve of {args.fresh_seconds:g} s",
            "Instance|Stability|Cost|Other caregiver (of fresh)|Other time|Patients served"
            "|Served only afresh (of them in the old plan)|Valid",
            (row for case in cases for row in sick(case, args, settings)),
        ),
        "master": (
            "Master schedules",
            "Instance|Tasks|Tours|Lower bound|Whole command, s|Valid",
            (master_schedule(seed, args.threads) for seed in args.weeks),
        ),
    }
    if set(args.parts) & set(AGENCY_PARTS):
        week = hhc_gpu.read(args.agency) if args.agency else generate("agency", seed=args.seed)
        plan = plan_in_force(args.agency.stem if args.agency else "agency", week, args, default)
        tables["day-off"] = (
            "One caregiver off for a day",
            "Who|Their calls|Other calls of the day changed|Of other days|Left out"
            "|Lateness in the week, min|Search, s|Call, s|Valid",
            days_off(week, plan, args, settings),
        )
        tables["next-week"] = (
            "The same week again, after the last",
            "Week|Calls in both|Keep caregivers and time|Services with another caregiver"
            "|At another time|Cost|Search, s|Valid",
            next_week(week, plan, args, settings),
        )
    for part in args.parts:
        title, header, rows = tables[part]
        markdown.print_table(title, header.split("|"), rows)
    markdown.print_machine()


if __name__ == "__main__":
    arguments.run(main)
