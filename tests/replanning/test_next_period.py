"""A period after another: what is kept by weekday, and what carries over the boundary."""

import datetime
import json

import pytest
from replanning_cases import HARD_HOURS, QUICK, caregiver, given, patient, plan, route, stop, town
from typer.testing import CliRunner

from hhc_gpu import InputError, read_plan, solve_after, write, write_plan
from hhc_gpu.cli import app

MONDAY = datetime.date(2027, 3, 1)
ANY_TIME = (0, 1439)
TEAM = [caregiver(name, ANY_TIME) for name in "ab"]


def period(patients, team=TEAM, later=7, days=7, **keys):
    start = None if later is None else MONDAY + datetime.timedelta(later)
    return town(
        patients,
        team,
        HARD_HOURS,
        metadata={"start_date": start},
        days=days,
        format_version=2,
        **keys,
    )


def daily(days=7, **keys):
    return patient(1, days=list(range(days)), **keys)


def rota(days=7):
    """Each day has a start of its own, and b works on the first day alone."""
    return plan(*(route("a" if d else "b", stop(1, 500 + 10 * d), day=d) for d in range(days)))


def starts(result):
    return [start for *_, start in given(result.plan, 1)]


@pytest.mark.parametrize(
    ("last_days", "later", "days", "sources"),
    [
        (7, 7, 7, [0, 1, 2, 3, 4, 5, 6]),
        (5, 7, 5, [0, 1, 2, 3, 4]),
        (7, 3, 7, [3, 4, 5, 6, 0, 1, 2]),
        (7, 9, 3, [2, 3, 4]),
        (7, 7, 14, [0, 1, 2, 3, 4, 5, 6] * 2),
        (14, 14, 14, list(range(14))),
        (3, 3, 3, [0, 1, 2]),
        (1, 1, 1, [0]),
    ],
)
@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
def test_each_day_is_as_its_weekday_was(last_days, later, days, sources, suffix, tmp_path):
    file = tmp_path / f"last{suffix}"
    write_plan(period([daily(last_days)], later=0, days=last_days), rota(last_days), file)
    result = solve_after(period([daily(days)], later=later, days=days), file, QUICK)
    expected = [("a" if old else "b", day, 500 + 10 * old) for day, old in enumerate(sources)]
    assert (given(result.plan, 1), result.changes, result.valid) == (expected, (), True)


@pytest.mark.parametrize("suffix", [".json", ".csv"])
@pytest.mark.parametrize("later", [None, 7])
def test_a_plan_without_dates_is_of_the_week_before(later, suffix, tmp_path):
    write_plan(period([daily()], later=None), rota(), file := tmp_path / f"last{suffix}")
    result = solve_after(period([daily()], later=later), file, QUICK)
    assert given(result.plan, 1) == given(rota(), 1)
    assert {w.caregiver: w.days_in_a_row for w in result.instance.history.work} == {"a": 6, "b": 0}


def test_a_visit_that_takes_place_once_is_not_doubled_by_a_longer_period():
    last = plan(route("b", stop(1, 600), day=2))
    result = solve_after(period([patient(1)], days=14), last, QUICK)
    assert (given(result.plan, 1), result.changes) == ([("b", 2, 600)], ())


def test_people_who_come_and_go_change_only_their_own_calls():
    last = plan(
        route("a", stop(1, 500), stop(2, 600), stop(3, 700)), route("gone", stop(4, 800), day=1)
    )
    away = {"absences": [{"day": -2, "end": 5000}]}
    patients = [
        patient(1, days=[0]),
        patient(3, days=[0], **away),
        patient(4, days=[1]),
        patient(5),
    ]
    result = solve_after(period(patients), last, QUICK)
    assert sorted((c.patient, c.kind, c.moved) for c in result.changes) == [
        ("p4", "changed", 0),
        ("p5", "added", 0),
    ]
    assert (given(result.plan, 1), result.valid) == ([("a", 0, 500)], True)


def test_shifts_that_an_absence_numbered_otherwise_keep_their_calls():
    last = plan(route("a", stop(1, 500)), route("a", stop(2, 800), stop(3, 900), shift=1))
    team = [caregiver("a", ANY_TIME, absences=[{"start": 850, "end": 880}]), TEAM[1]]
    result = solve_after(period([patient(n, days=[0]) for n in (1, 2, 3)], team), last, QUICK)
    assert (result.changes, result.valid) == ((), True)
    assert [[s.patient for s in r.stops] for r in result.plan.routes] == [["p1", "p2"], ["p3"]]


@pytest.mark.parametrize(("later", "first"), [(7, "b"), (14, "a")])
def test_the_daily_rest_carries_over(later, first):
    patients = [patient(1, (420, 420), days=[0]), patient(2, (1300, 1300), days=[6])]
    last = plan(route("a", stop(1, 420)), route("a", stop(2, 1300), day=6))
    instance = period(patients, later=later, rules={"daily_rest": 660})
    result = solve_after(instance, last, QUICK, last_start=MONDAY)
    assert given(result.plan, 1) == [(first, 0, 420)]


def test_a_sleep_in_is_the_rest_before_the_next_period():
    patients = [patient(1, (420, 420), days=[0]), patient(2, (1300, 1300), days=[6], sleep_in=True)]
    team = [
        caregiver(
            "a", None, shifts=[{"start": 400, "end": 900}, {"day": 6, "start": 1200, "end": 1830}]
        )
    ]
    last = plan(route("a", stop(1, 420)), route("a", stop(2, 1300), day=6))
    result = solve_after(period(patients, team, rules={"daily_rest": 660}), last, QUICK)
    assert (result.changes, result.valid) == ((), True)


def test_a_stretch_of_a_shift_of_several_days_goes_on():
    patients = [patient(1, (60, 60), days=[0]), patient(2, (1300, 1300), days=[6])]
    last = plan(route("a", stop(1, 60), stop(2, 6 * 1440 + 1300, day=6)))
    team = [caregiver("a", None, shifts=[{"start": 0, "end": 7 * 1440}])]
    result = solve_after(
        period(patients, team, rules={"daily_rest": 660, "go_home_after": 120}), last, QUICK
    )
    assert (result.instance.history.work[0].stretch_start, result.verdict.violations) == (-140, ())


def test_days_in_a_row_carry_over():
    worked = [0, 4, 5, 6]
    last = plan(*(route("a", stop(1, 500), day=day) for day in worked))
    instance = period([patient(1, days=worked)], rules={"max_consecutive_days": 3})
    assert [who for who, *_ in given(solve_after(instance, last, QUICK).plan, 1)] == list("baaa")


def test_the_gap_after_the_last_dose_carries_over():
    last = plan(route("a", stop(1, 500)), route("a", stop(1, 900), day=6))
    dosed = patient(1, days=[0, 6], after={"min": 1200})
    assert starts(solve_after(period([dosed], TEAM[:1]), last, QUICK)) == [660, 900]


def test_a_plan_of_a_later_period_or_without_visits_is_refused():
    with pytest.raises(InputError, match="begins on 2027-03-01, and so is not of a period before"):
        solve_after(period([daily()], later=-7), rota(), QUICK, last_start=MONDAY)
    with pytest.raises(InputError, match="has no visits"):
        solve_after(period([daily()]), plan(), QUICK)


def test_a_start_date_that_was_not_moved_gets_a_warning(caplog):
    result = solve_after(period([daily()], later=0), rota(), QUICK, last_start=MONDAY)
    assert "has the start date been moved on?" in caplog.text
    assert result.changes == ()


@pytest.mark.parametrize("later", [7, 9])
def test_an_edit_by_patient_in_the_last_roster_counts(later, tmp_path):
    file, edited = tmp_path / "last.csv", tmp_path / "last.by-patient.csv"
    last = plan(*rota().routes[1:])
    write_plan(period([daily()], later=0), last, file)
    edited.write_text(edited.read_text().replace("09:00,09:30", "11:00,11:30"))
    assert 660 in starts(solve_after(period([daily()], later=later), file, QUICK))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_the_last_roster_in_place_of_this_one_gets_one_message(suffix, tmp_path):
    write_plan(period([daily()], later=0), rota(), file := tmp_path / f"last{suffix}")
    with pytest.raises(InputError, match=r"for 2027-03-01 to 2027-03-07.*--after") as caught:
        read_plan(file, period([daily()]))
    assert len(caught.value.problems) == 1


def test_the_last_json_plan_in_place_of_this_one_is_read_with_a_warning(tmp_path, caplog):
    write_plan(period([daily()], later=0), rota(), file := tmp_path / "last.json")
    assert given(read_plan(file, period([daily()])), 1) == given(rota(), 1)
    assert "--after" in caplog.text


def test_the_commands_plan_and_judge_the_boundary(tmp_path, monkeypatch):
    def run(*arguments):
        return CliRunner().invoke(app, arguments)

    monkeypatch.chdir(tmp_path)
    patients = [patient(1, (420, 420), days=[0]), patient(2, (1300, 1300), days=[6])]
    week = period(patients, later=None, rules={"daily_rest": 660})
    write(week, "week.json")
    write_plan(week, plan(route("a", stop(1, 420)), route("a", stop(2, 1300), day=6)), "last.json")
    after = ("--after", "last.json")
    solved = run("solve", "week.json", *after, "-o", "next.json", "--generations", "0")
    assert "Of 2 visits that the period before had too, 1 (50%) keep" in solved.output
    assert run("check", "week.json", "next.json", *after).exit_code == solved.exit_code == 0
    repeated = run("check", "week.json", "last.json", *after, "--json")
    assert [fault["rule"] for fault in json.loads(repeated.stdout)["violations"]] == ["daily_rest"]
    replanned = run(
        "replan", "week.json", "last.json", *after, "-o", "new.json", "--generations", "0"
    )
    assert "is given by b instead of a" in replanned.output
    assert run("solve", "week.json", "--keep", "times").exit_code == 2
