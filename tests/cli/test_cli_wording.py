"""What `hhc check` and `hhc validate` print is in a scheduler's words."""

import json

import pytest
from typer.testing import CliRunner

from hhc_gpu import Instance, Plan, check, write, write_plan
from hhc_gpu.cli import app

LUNCH = {"id": "Lunch", "required_services": [{"service": "s"}], "time_windows": [[720, 780]]}


def agency(*patients, caregiver=None, days=7, **metadata):
    patients = patients or ({"name": "Jean Hill"},)
    amy = {"id": "c1", "name": "Amy Cole", "abilities": ["s"], "departing_point": "o"}
    return Instance.model_validate(
        {
            "days": days,
            "metadata": metadata,
            "terminal_points": [{"id": "o", "distance_matrix_index": 0}],
            "services": [{"id": "s", "default_duration": 30}],
            "caregivers": [amy | (caregiver or {})],
            "patients": [
                {"id": f"p{n}", "distance_matrix_index": 1, "visits": [LUNCH], **patient}
                for n, patient in enumerate(patients, 1)
            ],
            "distances": [[0, 10], [10, 0]],
        }
    )


def lunch_at(start, day=0, visit_day=None):
    stop = {"patient": "p1", "service": "s", "visit": "Lunch", "day": visit_day}
    stops = [stop | {"start": start, "end": start + 30}]
    return Plan.model_validate({"routes": [{"caregiver_id": "c1", "day": day, "stops": stops}]})


def messages(instance, plan):
    return [violation.message for violation in check(instance, plan).violations]


@pytest.fixture
def hhc(tmp_path):
    def lines(command, instance, plan=None, *options):
        files = [tmp_path / "week.json", tmp_path / "plan.json"][: 2 if plan else 1]
        write(instance, files[0])
        if plan:
            write_plan(instance, plan, files[1])
        output = CliRunner().invoke(app, [command, *map(str, files), *options]).stdout
        return [" ".join(line.split()) for line in output.splitlines()]

    return lines


@pytest.mark.parametrize(
    ("more", "day", "prefix"),
    [
        ({"start_date": "2027-03-03"}, 0, "Wed 3 Mar: "),
        ({}, 0, "Mon: "),
        ({"days": 14}, 8, "Tue week 2: "),
        ({"days": 1}, 0, ""),
    ],
)
def test_a_message_names_the_day_and_the_visit(more, day, prefix):
    assert messages(agency(**more), lunch_at(700, day)) == [
        f"{prefix}Jean Hill's Lunch visit is served 20 minutes before the first window opens"
    ]


def test_an_id_is_shown_only_for_namesakes_and_the_nameless():
    instance = agency({"name": "Jean Hill"}, {"name": "jean  hill"}, {"name": "Tom Ash"}, {})
    assert messages(instance, Plan()) == [
        "Jean Hill (p1)'s Lunch visit is not served",
        "Jean hill (p2)'s Lunch visit is not served",
        "Tom Ash's Lunch visit is not served",
        "Visit Lunch of patient p4 is not served",
    ]


def test_a_time_past_midnight_has_its_real_day_and_the_keys_keep_their_numbers(hhc):
    night = {"name": "Jean Hill", "visits": [LUNCH | {"time_windows": [[1380, 1620]], "days": [4]}]}
    amy = {"shifts": [{"start": 0, "end": 10080}], "works_weekends": False}
    output = hhc("check", agency(night, caregiver=amy), lunch_at(7270, visit_day=4), "--json")
    (broken,) = json.loads("".join(output))["violations"]
    assert (broken["patient"], broken["caregiver"], broken["day"]) == ("p1", "c1", 4)
    assert broken["message"] == (
        "Fri: Amy Cole works no weekends, but serves Jean Hill's Lunch visit at 01:10 on Sat"
    )


def test_validate_names_the_visit_that_nobody_can_serve(hhc):
    jean = {"name": "Jean Hill", "visits": [LUNCH | {"days": [1]}]}
    lines = hhc("validate", agency(jean, caregiver={"days": [0]}, start_date="2027-03-01"))
    assert any(line.startswith("Jean Hill's Lunch visit on Tue 2 Mar: ") for line in lines)


def test_a_visit_over_an_hour_late_follows_the_verdict(hhc):
    assert hhc("check", agency(), lunch_at(840, 1))[-1] == "The plan keeps every rule."
    assert hhc("check", agency(), lunch_at(841, 1))[-2:] == [
        "The plan keeps every rule, but 1 visit is over an hour late:",
        "Tue 14:01, Jean Hill's Lunch visit: 61 minutes late",
    ]
    assert hhc("check", agency({}, {}), lunch_at(841, 1))[-2] == "1 visit is over an hour late:"


@pytest.mark.parametrize(
    ("metadata", "row"),
    [
        ({"cost_components": {"unscheduled_visits": 100}, "published_rules": True}, "1 100 100"),
        ({"cost_components": {"optional_patients": "HARD"}}, "1 none 0"),
        ({"cost_components": {"min_utilisation": "HARD"}}, "1 none 0"),
        ({"priorities": "balanced"}, "1 none 0"),
    ],
)
def test_no_hard_cost_has_a_value_in_a_plan_that_keeps_every_rule(hhc, metadata, row):
    instance = agency({}, {"visits": [LUNCH | {"optional": True}]}, **metadata)
    lines = hhc("check", instance, lunch_at(720))
    assert lines[-1] == "The plan keeps every rule."
    assert f"Optional visits left out {row}" in lines
    assert [line for line in lines if "hard" in line] == []


def test_a_hard_cost_shows_as_much_as_breaks_a_rule(hhc):
    spare = {"visits": [LUNCH | {"optional": True}]}
    weights = {"optional_patients": "HARD", "total_tardiness": "HARD", "highest_tardiness": "HARD"}
    lines = hhc("check", agency({}, {}, spare, cost_components=weights), lunch_at(790))
    assert [line for line in lines if line.endswith("hard")] == [
        "Lateness, total (min) 10 hard",
        "Lateness, worst (min) 10 hard",
        "Patients left out 1 hard",
    ]
