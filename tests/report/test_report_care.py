"""The rules of real care on the page, and what each person is handed."""

import html
import re

import pytest
from report_cases import HOSTILE, build, busy_week, care, hostile, need, plan_of, route, week
from typer.testing import CliRunner

from hhc_gpu import check, write, write_plan
from hhc_gpu.cli import app
from hhc_gpu.model.base import edited
from hhc_gpu.report import write_calendars, write_printouts, write_report


def read(path, element="body"):
    """The text of a page or of its element with that id, with a row or an item on each line."""
    page = path.read_text("utf-8")
    opening = r"<body" if element == "body" else rf'<\w+ id="{element}"'
    part = re.search(rf"(?s){opening}.*?</{'body' if element == 'body' else 'section'}>", page)[0]
    rows = re.split(r"</(?:tr|li|h2|h3|p)>", part.replace("</bdi>", ""))
    lines = (" ".join(html.unescape(re.sub(r"<[^>]*>", " ", row)).split()) for row in rows)
    return [line.replace("\N{EN DASH}", "-") for line in lines if line]


@pytest.fixture
def report(tmp_path):
    def written(instance, plan):
        write_report(instance, plan, tmp_path / "report.html")
        return tmp_path / "report.html"

    return written


def test_absences_and_visits_that_are_not_due(report):
    assert check(*care()).valid
    assert read(report(*care()), "absences")[1:] == [
        "Caregivers away 2",
        "Amy Tue 2 Mar 13:00-15:00: course",
        "Bo Wed 3 Mar all day: leave",
        "Patients away 1",
        "Tom Ash Tue 2 Mar to Sat 6 Mar: hospital",
        "Not due 1",
        "Tom Ash Wash, 2 visits: Tue 2 Mar, Wed 3 Mar",
    ]


def test_first_and_last_days_and_absences_outside_the_horizon(report):
    patient = {"id": "p1", "first_day": 2, **need("wash", 30, frequency=3)}
    caregiver = {"id": "c1", "last_day": 1, "absences": [{"day": -1}, {"day": 3}]}
    assert read(report(build([patient], [caregiver], days=3), plan_of()), "absences")[2::2] == [
        "c1 is gone after Tue",
        "p1 begins on Wed",
        "p1 2 visits: Mon, Tue",
    ]


def test_workload_has_transport_guaranteed_hours_and_the_contracts_utilisation(report):
    summary, head, amy, _, cy = read(report(*care()), "workload")[1:]
    assert summary == "Of 10 h guaranteed, 7 h 15 min is unused."
    assert head.endswith("Utilisation Guaranteed Unused Breaks Own commute Care and travel")
    # An hour of care and 10 minutes of travel, in a contract of 15 hours.
    assert amy == "Amy car 2 3 2 1 h 10 min 1 h 15 min 2 h 45 min 8% 10 h 7 h 15 min 1 40 min"
    assert cy == "Cy foot 1 1 1 15 min - - 15 min 1% - - 0 2 h"


def test_the_spread_of_starts_and_the_priorities(report):
    page = report(*care())
    assert read(page, "costs")[1] == "Priorities: balanced."
    continuity = read(page, "continuity")
    assert continuity[2].endswith("1 h 30 min at the median, and by over an hour for 1 of 1.")
    assert continuity[4].startswith("Jean Hill 2 1 h 30 min ")


@pytest.mark.parametrize(
    ("start", "verdict"),
    [
        (550, "✓ This plan keeps every hard rule."),
        (551, "! This plan keeps every hard rule, but 1 visit is over an hour late."),
    ],
)
def test_a_visit_over_an_hour_late_is_part_of_the_verdict(report, start, verdict):
    instance = build([{"id": "p1", **need("wash", 30, 480, 490)}], [{"id": "c1"}])
    plan = plan_of(route("c1", ("p1", "wash", start, start + 30)))
    assert read(report(instance, plan), "attention")[1] == verdict


def test_a_walkers_day_sheet_has_her_own_legs_and_how_to_get_in(tmp_path):
    assert read(write_printouts(*care(), tmp_path)["day-sheets"]["c3"]) == [
        "Cy Wednesday 3 March 2027",
        "09:30-09:45 · 1 visit · 15 min of care · Care plan",
        "Time Patient Care Done",
        "08:30-09:30 Leave Office. Walk to Jean Hill, 1 h (own time)",
        "09:30-09:45 Jean Hill 1 Mill Lane Doses (meds), 15 min · to start 08:00-10:00 "
        "Time critical Key safe 4711 Mind the dog",
        "09:45-10:45 Walk to Office, 1 h (own time)",
    ]


def test_paid_waiting_lies_between_commutes_in_own_time(tmp_path):
    patients = [{"id": "p1", **need("wash", 30)}]
    instance = build(patients, [{"id": "c1"}], rules={"commute": "own_time"})
    plan = plan_of(route("c1", ("p1", "wash", 500, 530), departure_time=480, return_time=600))
    lines = read(write_printouts(instance, plan, tmp_path)["day-sheets"]["c1"])
    assert lines[1].startswith("08:00-10:00 ")
    assert [line[:11] for line in lines[3:]] == [
        *("07:50-08:00", "08:20-08:50", "08:50-10:00", "10:00-10:10")
    ]


def test_a_caregivers_week(tmp_path):
    assert read(write_printouts(*care(), tmp_path)["weeks"]["c1"]) == [
        "Amy Monday 1 March 2027 to Wednesday 3 March 2027",
        "3 visits · 1 h of care · Care plan",
        "Monday 1 March 2027",
        "08:00-08:15 Jean Hill Doses (meds), time critical",
        "08:15-08:35 Break at Jean Hill",
        "10:00-10:30 Tom Ash Wash (wash), with Bo",
        "Tuesday 2 March 2027",
        "08:10-08:25 Jean Hill Doses (meds), time critical",
        "13:00-15:00 Away",
        "Wednesday 3 March 2027",
        "No visits",
    ]


def test_a_longer_horizon_has_a_page_for_each_week(tmp_path):
    lines = read(write_printouts(*busy_week([1] * 9), tmp_path)["weeks"]["c1"])
    assert [line for line in lines if line.startswith("Amy")] == [
        "Amy Cole Monday 1 March 2027 to Sunday 7 March 2027",
        "Amy Cole Monday 8 March 2027 to Tuesday 9 March 2027",
    ]


def test_a_patients_schedule_has_nothing_about_another(tmp_path):
    path = write_printouts(*care(), tmp_path)["patients"]["p2"]
    assert read(path)[3:] == [
        "Mon 1 Mar 10:00-10:30 Amy and Bo Wash (wash)",
        "Tue 2 Mar All day Away",
        "Wed 3 Mar All day Away",
    ]
    assert re.findall("Jean|Mill|Doses|p1|4711|hospital", path.read_text("utf-8")) == []


def test_a_patient_is_told_of_a_visit_that_is_not_arranged(tmp_path):
    instance, plan = care()
    paths = write_printouts(instance, edited(plan, routes=plan.routes[:3]), tmp_path)
    assert read(paths["patients"]["p1"])[-1] == "Wed 3 Mar Not yet arranged Doses"
    assert read(paths["day-sheets"]["c3"])[-1] == "No visits are planned."


def test_a_visit_past_midnight_is_on_its_real_day(tmp_path, report):
    paths = write_printouts(*week(), tmp_path)
    assert read(paths["patients"]["p4"])[-1] == "Wed 24 Mar 02:00-02:30 c2 meds"
    lines = read(paths["weeks"]["c2"])
    assert lines[lines.index("Wednesday 24 March 2027") + 1] == "02:00-02:30 p4 meds"
    assert "Wed 24 Mar 02:00\N{EN DASH}02:30 · c2" in report(*week()).read_text("utf-8")


def test_what_an_absence_leaves_of_a_long_shift_has_the_sheet_of_its_real_day(tmp_path):
    caregiver = {"id": "c1", "shifts": [{"start": 0, "end": 4000}], "absences": [{"end": 3000}]}
    instance = build([{"id": "p1", **need("wash", 30, days=[2])}], [caregiver], days=3)
    plan = plan_of(route("c1", ("p1", "wash", 3400, 3430, 2)))
    assert read(write_printouts(instance, plan, tmp_path)["day-sheets"]["c1"])[0] == "c1 Wednesday"


def test_namesakes_are_told_apart(tmp_path):
    instance, plan = care()
    twins = tuple(edited(caregiver, name="Amy") for caregiver in instance.caregivers[:2])
    instance = edited(instance, caregivers=(*twins, instance.caregivers[2]))
    assert (
        "Amy (c1) and Amy (c2)"
        in read(write_printouts(instance, plan, tmp_path)["patients"]["p2"])[3]
    )


def test_instructions_are_on_day_sheets_alone_unless_asked_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    instance, plan = care()
    write(instance, "week.json")
    write_plan(instance, plan, "plan.json")
    write_plan(instance, plan, "roster.csv")
    for command, *options in (
        ["report", "-o", "week.html", "--printouts", "out"],
        ["calendar", "-o", "plain"],
        ["calendar", "-o", "asked", "--instructions"],
    ):
        assert CliRunner().invoke(app, [command, "week.json", "plan.json", *options]).exit_code == 0
    texts = {
        p.relative_to(tmp_path).as_posix(): p.read_text("utf-8") for p in tmp_path.rglob("*.*")
    }
    unfolded = {name: text.replace("\n ", "") for name, text in texts.items()}
    assert {name for name, text in unfolded.items() if "Key safe" in text} == {
        *("week.json", "week.html", "out/day-sheets/c1.html", "out/day-sheets/c3.html"),
        *("asked/c1.ics", "asked/c3.ics"),
    }
    assert texts["week.html"].count("Key safe") == 3  # Once for each of Jean's visits.


def test_a_walkers_calendar_says_when_to_set_off_on_foot(tmp_path):
    text = write_calendars(*care(), tmp_path)["c3"].read_text("utf-8").replace("\n ", "")
    assert "Leave at 08:30. Walk to Jean Hill\\, 1 h (own time)" in text


def test_any_text_stays_text_and_every_file_stays_in_its_folder(tmp_path):
    for kind, paths in write_printouts(*hostile(), tmp_path).items():
        assert sorted(paths.values()) == sorted((tmp_path / kind).iterdir())
        assert len(paths) == len(HOSTILE)
        for path in paths.values():
            text = path.read_text("utf-8")
            assert re.findall(r"<script|<img|<!--|' onmouse", text) == []
            assert text.count("</title>") == 1
