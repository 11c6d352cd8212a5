"""Calendars, read back as a calendar program would."""

import datetime
import re
import unicodedata

import icalendar
import pytest
from report_cases import HOSTILE, build, day, hostile, need, plan_of, route, week
from typer.testing import CliRunner

from hhc_gpu import InputError, write, write_plan
from hhc_gpu.cli import app
from hhc_gpu.report import write_calendars
from hhc_gpu.report.folders import file_names

MONDAY = {"date": datetime.date(2027, 3, 22), "time_zone": "Europe/Rome"}


@pytest.fixture
def events(tmp_path):
    def written(instance, plan, **options):
        return {
            who: icalendar.Calendar.from_ical(path.read_bytes()).walk("VEVENT")
            for who, path in write_calendars(instance, plan, tmp_path / "out", **options).items()
        }

    return written


def in_utc(event):
    start, end = (event.decoded(key) for key in ("dtstart", "dtend"))
    assert start.utcoffset() == end.utcoffset() == datetime.timedelta(0)
    return f"{start:%d %H:%M} to {end:%d %H:%M}"


def ids(events):
    return [str(event["uid"]) for own in events.values() for event in own]


def test_a_day(events, tmp_path):
    found = events(*day(), **MONDAY)
    assert [str(event["summary"]) for event in found["c1"]] == [
        *("Patient 1: wash", "Patiënt Ö: meds", "Patient 10: wash", "Break")
    ]
    assert found["c1"][1]["location"] == "1 Lane A"
    assert found["c1"][0]["description"].splitlines()[1:] == [
        "Together with Caregiver 2",
        "Leave at 08:00. Travel to Patient 1, 10 min",
    ]
    assert len(set(ids(found))) == 6
    assert found["c3"] == []
    assert b"BEGIN:VTIMEZONE" in (tmp_path / "out" / "c3.ics").read_bytes()


@pytest.mark.parametrize(
    ("monday", "zone", "expected"),
    [
        ("2027-03-22", "Europe/Rome", "22 08:00, 27 21:00 to 28 04:30, 28 07:00"),
        ("2027-10-25", "Europe/Rome", "25 07:00, 30 20:00 to 31 05:30, 31 08:00"),
        ("2027-03-08", "America/New_York", "08 14:00, 14 03:00 to 14 10:30, 14 13:00"),
    ],
)
def test_clock_times_hold_across_a_clock_change(events, monday, zone, expected):
    """09:00 on Monday, a sleep-in from 22:00 on Saturday to 06:30, and 09:00 on Sunday."""
    first, night, last = map(in_utc, events(*week(monday, zone))["c1"])
    assert f"{first[:8]}, {night}, {last[:8]}" == expected


def test_a_visit_in_the_skipped_hour_keeps_its_length(events):
    instance = build([{"id": "p1", **need("wash", 30)}], [{"id": "c1"}])
    plan = plan_of(route("c1", ("p1", "wash", 160, 190)))
    found = events(instance, plan, date=datetime.date(2027, 3, 28), time_zone="Europe/Rome")
    assert in_utc(found["c1"][0]) == "28 01:40 to 28 02:10"


def test_event_ids_survive_a_replan_and_differ_from_week_to_week(events):
    instance, plan = day()
    before = events(instance, plan, **MONDAY)
    assert ids(before)[0] == "2a2ee93a-2792-53ba-84f8-4a559787466d"  # Imported calendars hold it.
    moved = plan_of(route("c1", ("p2", "meds", 490, 510), ("p1", "wash", 520, 550)))
    assert ids(events(instance, moved, **MONDAY)) == ids(before)[1::-1]
    next_week = events(instance, plan, **MONDAY | {"date": datetime.date(2027, 3, 29)})
    assert not set(ids(next_week)) & set(ids(before))


def test_what_is_gone_is_cancelled_also_for_a_caregiver_who_left(events):
    instance, plan = day()
    before = events(instance, plan, **MONDAY)
    without_c2 = instance.model_copy(update={"caregivers": instance.caregivers[:1]})
    new = plan_of(route("c1", ("p1", "wash", 500, 530)))
    after = events(without_c2, new, previous=plan, **MONDAY)
    assert ids(after) == ids(before)
    assert [e["status"] for e in after["c1"] + after["c2"]] == ["CONFIRMED"] + 5 * ["CANCELLED"]


def test_hostile_names_stay_text_and_inside_the_folder(events, tmp_path):
    found = events(*hostile())
    assert [len(own) for own in found.values()] == [1] * len(HOSTILE)
    assert found[HOSTILE[4]][0]["location"] == HOSTILE[4]
    assert [path.parent.name for path in tmp_path.rglob("*.ics")] == ["out"] * len(HOSTILE)


def test_file_names_are_safe_and_distinct_on_any_file_system():
    keys = ["c1", "C1", "a/b", "a\\b", "a_b", "..", ".", "NUL", "com1", "-rf", "é", "e\u0301"]
    keys += ["名" * 300, "名" * 301, "c2"]
    names = file_names(keys, ".ics")
    assert len({unicodedata.normalize("NFKC", n).casefold() for n in names.values()}) == len(keys)
    for name in names.values():
        assert re.fullmatch(r"\w[\w~-]*\.ics", name)
        assert len(name.encode()) <= 255
    assert names["NUL"].startswith("NUL~")
    assert names["c2"] == "c2.ics"


def test_a_missing_date_and_zone_are_named_together(tmp_path):
    with pytest.raises(InputError, match=r"(?s)--date.*--time-zone"):
        write_calendars(*day(), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("options", "status", "said"),
    [
        ([], 0, "c2.ics for c2"),
        (["--time-zone", "america/new york", "--previous", "plan.json"], 0, "c1.ics"),
        (["--time-zone", "Rome"], 2, "the nearest known one is 'Europe/Rome'"),
        (["--time-zone", "../x"], 2, "unknown zone"),
        (["--date", "03/04/2027"], 2, "year-month-day"),
        (["--date", "9999-12-31"], 2, "is not in the years"),
        (["-o", "plan.json"], 2, "cannot be used as a folder"),
    ],
)
def test_the_calendar_command(tmp_path, monkeypatch, options, status, said):
    monkeypatch.chdir(tmp_path)
    instance, plan = week()
    write(instance, "week.json")
    write_plan(instance, plan, "plan.json")
    result = CliRunner().invoke(app, ["calendar", "week.json", "plan.json", *options])
    assert result.exit_code == status
    assert said in result.output
    assert len(list(tmp_path.glob("calendars/*.ics"))) == (0 if status else 2)


def test_a_file_that_is_written_later_has_a_higher_sequence(events):
    """Calendars pass over an event that they know, unless its sequence has risen."""
    event = events(*day(), **MONDAY)["c1"][0]
    since = event.decoded("dtstamp") - datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)
    assert event["sequence"] == since.total_seconds()


def washes(*visits):
    """One patient with these visits, each a name and a start. A lone one may have no name."""
    named = [{"id": name, **need("wash", 30)} for name, _ in visits]
    patient = {"id": "p1", **({"visits": named} if visits[0][0] else need("wash", 30))}
    stops = [
        {"patient": "p1", "service": "wash", "visit": name, "start": start, "end": start + 30}
        for name, start in visits
    ]
    return build([patient], [{"id": "c1"}]), plan_of({"caregiver_id": "c1", "stops": stops})


def test_an_event_keeps_its_uid_while_its_visit_gains_changes_and_loses_a_name(events, tmp_path):
    alone, two = washes(("", 1080)), washes(("morning", 480), ("evening", 1090))
    [evening] = ids(events(*alone, **MONDAY))
    found = events(*two, previous=alone[1], **MONDAY)
    morning = ids(found)[0]
    assert ids(found) == [morning, evening] and morning != evening
    assert ids(events(*washes(("morning", 480), ("bed", 1200)), **MONDAY)) == [morning, evening]
    assert ids(events(*two, **MONDAY)) == [morning, evening]
    found = events(*washes(("morning", 480)), previous=two[1], **MONDAY)
    assert ids(found) == [morning, evening] and found["c1"][1]["status"] == "CANCELLED"
    (tmp_path / "out" / "c1.ics").unlink()
    assert ids(events(*alone, **MONDAY)) == [evening]


def test_a_uid_that_was_taken_over_is_not_given_out_again(events):
    [first] = ids(events(*washes(("a", 480)), **MONDAY))
    assert ids(events(*washes(("b", 480)), **MONDAY)) == [first]
    both = ids(events(*washes(("b", 480), ("a", 900)), **MONDAY))
    assert both[0] == first != both[1]
    assert ids(events(*washes(("b", 480), ("a", 900)), **MONDAY)) == both


def test_the_sequence_rises_even_within_a_second(events):
    sequences = [events(*day(), **MONDAY)["c1"][0]["sequence"] for _ in range(3)]
    assert sequences == sorted(set(sequences))


@pytest.mark.parametrize(
    "content", [b"", b"\0\1", b"BEGIN:VCALENDAR\r\nBEGIN:VEVENT\r\nEND:VEVENT\r\nEND:VCALENDAR"]
)
def test_an_earlier_file_that_cannot_be_read_is_replaced(events, tmp_path, caplog, content):
    before = ids(events(*day(), **MONDAY))
    (tmp_path / "out" / "c1.ics").write_bytes(content)
    assert ids(events(*day(), **MONDAY)) == before
    assert "c1.ics cannot be read as a calendar" in caplog.text


def test_a_file_is_a_publish_message_with_an_organiser(events, tmp_path):
    instance, plan = day()
    metadata = instance.metadata.model_copy(update={"organiser": "office@example.org"})
    instance = instance.model_copy(update={"metadata": metadata})
    found = events(instance, plan_of(plan.routes[0]), previous=plan, **MONDAY)
    assert {e["organizer"] for e in found["c1"] + found["c2"]} == {"mailto:office@example.org"}
    methods = [b"METHOD:PUBLISH" in (tmp_path / f"out/c{n}.ics").read_bytes() for n in (1, 2, 3)]
    assert methods == [True, True, False]  # The third has no event to publish.
    with pytest.raises(InputError, match="is not an email address"):
        events(instance, plan, organiser="a@b.org\r\nATTENDEE:x", **MONDAY)
