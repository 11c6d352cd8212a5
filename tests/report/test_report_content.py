"""What the page says, without a browser."""

import csv
import json
import math
import re
from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from random_instances import random_instance, random_plan
from report_cases import build, day, need, plan_of, route, week
from typer.testing import CliRunner

from hhc_gpu import check, read, read_plan, write, write_plan
from hhc_gpu.changes import changes
from hhc_gpu.cli import app
from hhc_gpu.model.travel import Travel
from hhc_gpu.report import write_calendars, write_report
from hhc_gpu.report.day_sheets import day_sheets
from hhc_gpu.report.figures import convergence, costs
from hhc_gpu.report.notices import cost_terms, warning_groups
from hhc_gpu.report.projection import project
from hhc_gpu.report.schedule import Schedule
from hhc_gpu.result import Progress


@pytest.fixture
def page(tmp_path):
    def text(instance, plan, **more):
        write_report(instance, plan, tmp_path / "report.html", **more)
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return text


def lines(instance, plan):
    return [
        [f"{line.time} {line.text}".replace("\N{EN DASH}", "-") for line in sheet.lines]
        for sheet in day_sheets(Schedule(instance, plan))
    ]


def notes(instance, plan):
    groups = warning_groups(
        Schedule(instance, plan), check(instance, plan), (), cost_terms(instance, plan)
    )
    return {title: [f"{n.who} {n.text}".strip() for n in own] for title, own in groups.items()}


def test_a_day_sheet():
    assert lines(*day())[0] == [
        "08:00-08:10 Leave Office. Travel to Patient 1, 10 min",
        "08:10-08:40 wash, 30 min · to start 08:00-09:00\nTogether with Caregiver 2",
        "08:40-08:50 Travel to Patiënt Ö, 10 min",
        "08:50-09:10 meds, 20 min · to start 08:00-08:25\nLate by 25 min",
        "09:10-09:20 Travel to Patient 10, 10 min, then wait 40 min",
        "10:00-10:30 wash, 30 min\nBefore meds by Caregiver 2 at 11:00",
        "10:30-11:00 Break at Patient 10, 30 min",
        "11:00-11:10 Travel to Office, 10 min",
    ]


def test_a_week_long_shift_has_a_sheet_a_day_and_a_night_shift_has_one():
    monday, saturday, sunday, night = lines(*week())
    assert (len(monday), len(sunday)) == (3, 3)
    assert saturday[2:] == [
        "22:30-06:30 (Sun 28 Mar) Sleep-in rest at p2, 8 h",
        "06:30-06:40 (Sun 28 Mar) Travel to Office, 10 min",
    ]
    assert night[1].startswith("23:30-00:30 (Wed 24 Mar) meds")
    assert night[3].startswith("02:00-02:30 (Wed 24 Mar) meds")


def test_paid_waiting_is_shown():
    instance = build([{"id": "p1", **need("wash", 30)}], [{"id": "c1"}])
    plan = plan_of(route("c1", ("p1", "wash", 500, 530), departure_time=480, return_time=600))
    first, _, last = lines(instance, plan)[0]
    assert first == "08:00-08:10 Leave Office. Travel to p1, 10 min, then wait 10 min"
    assert last == "08:50-09:00 Travel to Office, 10 min, then wait 1 h"


def test_overtime_is_in_minutes_whatever_its_price():
    assert notes(*week()) == {"Overtime": ["c1 works 1 h 30 min past the contract's regular time"]}


def test_a_priced_rule_is_a_compromise_and_a_hard_one_is_broken():
    instance = build(
        [{"id": "p1", "name": "Patient 1", **need("wound", 30)}], [{"id": "c1"}], days=3
    )
    plan = plan_of(route("c1", ("p1", "wound", 500, 530), day=2))
    assert list(notes(instance, plan)) == ["Broken rules"]
    (broken,) = notes(instance, plan)["Broken rules"]
    assert broken == "Wed: caregiver c1 is not qualified for a service given to Patient 1"
    assert notes(instance.with_weights({"qualification": 5}), plan) == {
        "Compromises": ["c1 is not qualified for a service given to Patient 1 (Wed)"]
    }


def test_costs_add_up_to_the_objective():
    instance, plan = week()
    instance = instance.with_weights({"min_utilisation": 1000, "weekly_overtime": 2, "loyalty": 1})
    rows = costs(instance, plan, check(instance, plan))
    # c1 works past her contract, so the least utilised is c2, at a quarter.
    assert [(row.name, row.weighted) for row in rows] == [
        ("weekly_overtime", "900"),
        ("min_utilisation", "750"),
        ("travel_time", "0"),
        ("loyalty", "0"),
    ]
    assert sum(row.share for row in rows) == pytest.approx(1)


def test_convergence_leaves_out_invalid_plans():
    steps = [(1, 5, False), (2, 900, True), (4, 100, True)]
    curve = convergence([Progress(s, 0, 0, 0, cost, valid) for s, cost, valid in steps], 90)
    assert curve.path == "M200.0 0.0h0H400.0V190.0H400"
    assert curve.caption.endswith("the plan costs 90.")
    assert "No plan was valid" in convergence([Progress(0, 0, 0, 0, 5, False)], 5).caption


def test_estimated_travel_is_labelled(page):
    instance, plan = day()
    assert "estimate" not in page(instance, plan).split("</style>")[1].split("<script")[0]
    text = page(instance.model_copy(update={"distances": None}), plan)
    assert "Travel times are estimates: 1.3 times the straight line, at 30 km/h." in text
    assert text.count("<p>Travel times are estimates.</p>") == 2  # One on each sheet.
    assert "Travel, estimated (min)" in text


@pytest.mark.parametrize(
    "broken",
    [
        route("nobody", ("p1", "wash", 490, 520)),
        route("c1", ("stranger", "wash", 490, 520)),
        route("c1", ("p1", "unheard of", 520, 490)),
        route("c1", ("p1", "wash", -1e300, 1e300), ("p2", "meds", 1e300, 1e300)),
        route("c1", ("p1", "wash", 490, 520, 55), ("p1", "wash", 490, 520, 55)),
        route("c1", ("p1", "lunch_break", 0, 0)),
        route("c1", ("p1", "wash", 490, 520), day=9),
    ],
)
@pytest.mark.parametrize("case", [day, week])
def test_a_broken_plan_is_shown_as_broken(page, case, broken):
    text = page(case()[0], plan_of(broken))
    assert "This plan is not valid" in text
    assert len(text) < 100_000


KM = np.random.default_rng(0).uniform(0, 20, (31, 2))


def degrees(longitude, latitude):
    east = longitude + KM[:, 0] / (111.2 * math.cos(math.radians(latitude)))
    return np.column_stack([(east + 180) % 360 - 180, latitude + KM[:, 1] / 111.2])


def drawn(locations, **more):
    places = [
        {"id": f"p{i}", "distance_matrix_index": i, "location": location}
        for i, location in enumerate(locations)
    ]
    more.setdefault("distances", np.linalg.norm(KM[:, None] - KM, axis=2).tolist())
    instance = build(
        [place | need("wash", 30) for place in places[1:]],
        [{"id": "c1", "departing_point": "p0"}],
        terminal_points=places[:1],
        **more,
    )
    return project(instance, Travel(instance))


@pytest.mark.parametrize(
    ("locations", "more"),
    [
        pytest.param(degrees(11, 55), {}, id="longitude first"),
        pytest.param(degrees(11, 55)[:, ::-1], {}, id="latitude first"),
        pytest.param(degrees(151, -33)[:, ::-1], {}, id="latitude first, far east"),
        pytest.param(KM * 4, {}, id="a plane"),
        pytest.param(KM * 1000, {}, id="metres"),
        pytest.param(
            degrees(179.9, -17),
            {"distances": None, "travel_estimate": {}},
            id="across the date line",
        ),
        pytest.param(
            KM / 10 + 60,
            {"distances": None, "travel_estimate": {"coordinates": "plane"}},
            id="a small stated plane",
        ),
    ],
)
def test_the_map_keeps_shapes_with_north_up(locations, more):
    points = np.array(list(drawn(locations.tolist(), **more).points.values()))
    scale = 900 / np.ptp(KM, axis=0).max()
    assert points - points[0] == pytest.approx((KM - KM[0]) * [scale, -scale], abs=5)


def test_without_locations_the_map_is_a_sketch_from_travel_times():
    projection = drawn([None] * len(KM))
    points = np.array(list(projection.points.values()))
    ratios = np.linalg.norm(points[1:] - points[0], axis=1) / np.linalg.norm(KM[1:] - KM[0], axis=1)
    assert ratios == pytest.approx(ratios.mean(), rel=0.01)
    assert "sketch from travel times" in projection.caption


def test_a_place_without_a_location_is_left_off_the_map():
    projection = drawn([*KM.tolist()[:-1], None])
    assert len(projection.points) == len(KM) - 1
    assert projection.caption.endswith("for want of a location: 1.")


def test_entries_account_for_every_minute_of_published_plans(benchmarks):
    with (benchmarks / "plans.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["violations"] == "0"]
    small = [row for row in rows if (benchmarks / row["plan"]).stat().st_size < 9000]
    assert small
    for row in small:
        instance = read(benchmarks / row["instance"])
        entries = Schedule(instance, read_plan(benchmarks / row["plan"], instance)).entries
        travel = sum(entry.end - entry.start for entry in entries if entry.kind == "travel")
        assert travel == pytest.approx(float(row["travel_time"]), abs=0.01), row["plan"]
        for before, after in pairwise(entries):
            if before.caregiver is after.caregiver:
                assert before.end == pytest.approx(after.start, abs=0.002), row["plan"]


def test_the_report_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    instance, plan = day()
    write(instance, "day.json")
    write_plan(instance, plan, "plan.json")
    write_plan(instance, plan.model_copy(update={"routes": plan.routes[:1]}), "old.json")

    def run(*options):
        return CliRunner().invoke(app, ["report", "day.json", "plan.json", *options])

    assert run("-o", "day.html", "--previous", "old.json").exit_code == 0
    assert "new: meds for Patient 10 at 11:00" in (tmp_path / "day.html").read_text("utf-8")
    assert run("-o", "day.html", "--previous", "plan.json").exit_code == 0
    assert "every visit keeps its caregiver" in (tmp_path / "day.html").read_text("utf-8")
    for output, cause in [("plan.json", "an input"), ("no/day.html", "does not exist")]:
        result = run("-o", output)
        assert (result.exit_code, cause in result.output) == (2, True)
    assert check(instance, read_plan("plan.json", instance)) == check(instance, plan)


@pytest.mark.parametrize("seed", range(12))
def test_any_plan_has_a_page_and_calendars_with_all_of_its_stops(page, tmp_path, seed):
    instance = random_instance(seed)
    plan = random_plan(instance, seed)
    stops = [stop for route in plan.routes for stop in route.stops]
    visits = sum(stop.service != "lunch_break" for stop in stops)
    text = page(instance, plan, changes=changes(instance, random_plan(instance, seed + 1), plan))
    anchors = re.findall(r' id="(e\d+)"', text)
    assert len(anchors) == text.count('<tr class="call">') == visits
    assert set(re.findall(r'href="#(e\d+)"', text)) == set(anchors)
    paths = write_calendars(instance, plan, tmp_path, date=date(2027, 3, 1), time_zone="UTC")
    ids = [re.findall(rb"UID:(\S+)", path.read_bytes()) for path in paths.values()]
    assert len(set().union(*ids)) == len(stops)


def test_a_master_schedule_has_a_report_but_no_calendars(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    instance = build([{"id": "p1", **need("wash", 30, 480, 540)}], [{"id": "c1"}])
    write(instance, "day.json")
    stop = {"patient": "p1", "service": "wash", "start_time": 490, "end_time": 520}
    master = {"routes": [{"caregiver_id": "tour-1", "locations": [stop]}]}
    (tmp_path / "master.json").write_text(json.dumps(master))
    result = CliRunner().invoke(app, ["report", "day.json", "master.json", "-o", "master.html"])
    assert result.exit_code == 0
    text = (tmp_path / "master.html").read_text("utf-8")
    assert "every visit is served on time" in text
    assert "<bdi>tour-1</bdi>" in text
    result = CliRunner().invoke(app, ["calendar", "day.json", "master.json"])
    assert (result.exit_code, "staff it first" in result.output) == (2, True)


def test_the_latest_visit_is_listed_first():
    patients = [{"id": name, **need("wash", 30, 480, 490)} for name in ("p1", "p2")]
    plan = plan_of(route("c1", ("p1", "wash", 500, 530), ("p2", "wash", 540, 570)))
    late = notes(build(patients, [{"id": "c1"}]), plan)["Late visits"]
    assert [note.partition(" late")[0] for note in late] == ["p2 50 min", "p1 10 min"]


def test_a_visit_that_ends_at_midnight_ends_at_24_00():
    instance = build([{"id": "p1", **need("wash", 30)}], [{"id": "c1"}])
    (sheet,) = lines(instance, plan_of(route("c1", ("p1", "wash", 1410, 1440))))
    assert sheet[1].startswith("23:30-24:00 wash")
