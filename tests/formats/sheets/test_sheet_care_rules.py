"""The columns, settings and sheets of format version 2."""

import json

import pytest
from random_care_instances import random_care_instance
from sheet_cases import LISTS, example, folder, read, refusal, settings

from hhc_gpu import formats
from hhc_gpu.formats.differences import differences
from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.model.priorities import PRIORITIES

ROUNDS = (
    "Patient,Visit,Service,Duration,From,Until,After visit,After gap\n"
    "P2,Morning,wash,20,8:00,9:00,,\n"
    "P2,noon,wash,20,12:00,14:00,{},{}\n"
    "007,,wash,20,,,,\n"
)


def with_column(sheet, header, *cells):
    lines = LISTS[sheet].splitlines()
    rows = zip(lines, (header, *cells), strict=True)
    return {sheet: "".join(f"{line},{cell}\n" for line, cell in rows)}


@pytest.mark.parametrize("seed", range(60))
def test_every_key_goes_round_all_formats(tmp_path, seed):
    instance = random_care_instance(seed)
    for name in ("a.json", "folder", "b.xlsx")[: 3 if seed < 12 else 2]:
        formats.write(instance, tmp_path / name)
        assert differences(instance, formats.read(tmp_path / name)) == []


@pytest.mark.parametrize(
    ("gap", "least", "most"),
    [
        ("4 h", 240, None),
        ("240", 240, None),
        ("at least 3:30", 210, None),
        ("4h+", 240, None),
        ("4 h to 6 h", 240, 360),
        ("4-6 hours", 240, 360),
        ("210 min to 6 h", 210, 360),
        ("within 5 h", 0, 300),
        ("", 0, None),
    ],
)
def test_gaps(tmp_path, gap, least, most):
    after = read(tmp_path, visits=ROUNDS.format("morning", gap)).patients[1].visits[1].after
    assert (after.visit, after.min, after.max) == ("Morning", least, most)


def test_a_gap_of_a_few_minutes_may_be_meant_as_hours(tmp_path, caplog):
    read(tmp_path, visits=ROUNDS.format("morning", 4))
    assert "(After gap): it is read as 4 minutes; for hours, write 4 h" in caplog.text


@pytest.mark.parametrize(
    ("word", "kind"),
    [("Driver", "car"), ("van", "car"), ("e-bike", "bicycle"), ("On foot", "foot"), ("", "car")],
)
def test_transport_in_everyday_words(tmp_path, word, kind):
    (caregiver,) = read(tmp_path, **with_column("caregivers", "Transport", word)).caregivers
    assert caregiver.transport == kind


def test_a_visits_priority_comes_before_its_patients(tmp_path):
    files = with_column("patients", "Priority", 3, 3) | with_column("visits", "Priority", 1, "")
    assert [patient.priority for patient in read(tmp_path, **files).patients] == [1, 3]


def test_costs_override_single_weights_of_the_priorities(tmp_path):
    costs = "Cost,Weight\nWaiting,7\nLateness,\n"
    instance = read(tmp_path, costs=costs, settings=settings(Priorities="Least-travel"))
    assert instance.stated_weights == PRIORITIES["least travel"] | {"total_waiting_time": 7}


@pytest.mark.parametrize(
    ("given", "window"),
    [
        ({}, (None, None)),
        ({"Break from": "11:00"}, (660, None)),
        ({"Break until": 14}, (None, 840)),
    ],
)
def test_a_breaks_window_is_optional(tmp_path, given, window):
    rule = read(tmp_path, settings=settings(**given, **{"Break duration": 20})).lunch_breaks
    assert (rule.start, rule.end, rule.min_duration) == (*window, 20)


def test_a_second_break_gets_one_message(tmp_path):
    rows = "Break from,{}\nBreak until,{}\nBreak duration,20\n"
    text = "Setting,Value\n" + rows.format(11, 13) + rows.format(16, 18)
    (found,) = refusal(folder(tmp_path, settings=text))
    assert "row 5" in found and "at most one break" in found


CAR = "From / to,Home of C1,007,P2\nHome of C1,0,1,2\n007,3,0,4\nP2,5,6,0\n"


def test_a_walkers_table_may_be_in_another_order(tmp_path):
    walking = ",P2,007,Home of C1\nP2,0,1 h,50\n007,40,0,30\nHome of C1,20,10,0\n"
    instance = read(tmp_path, travel=CAR, walking_travel=walking)
    assert (instance.walking_distances == 10 * instance.distances).all()


def test_a_cyclists_table_from_osrm(tmp_path):
    def response(seconds):
        table = [[seconds * (i != j) for j in range(3)] for i in range(3)]
        return json.dumps({"durations": table, "distances": table})

    files = {"travel.json": response(60), "bike.json": response(300)}
    named = settings(**{"Cycling travel file": "bike.json"})
    instance = read(tmp_path, **files, settings=named)
    assert (instance.cycling_distances[0, 1], instance.cycling_kilometres[0, 1]) == (5, 0.3)
    del files["travel.json"]
    (found,) = refusal(folder(tmp_path, **files, settings=named, travel=CAR))[:1]
    assert "label the rows of both, or of neither" in found


OWN = [
    (with_column("visits", "Priority", "urgent", 2), "(Priority): 'urgent' is not a priority"),
    (with_column("patients", "Priority", 0, 100), "(Priority): '0' is not a priority"),
    (with_column("patients", "Priorty", 1, 2), "the nearest is 'Priority'"),
    (with_column("patients", "First day", "spring", ""), "(First day): 'spring' is not a day"),
    (with_column("patients", "First day,Last day", ",", ",2027-03-01"), "there is no start date"),
    (with_column("caregivers", "Transport", "bus"), "(Transport): 'bus' is not one of"),
    (with_column("caregivers", "Transport,transport", "car,foot"), "a second column"),
    (with_column("caregivers", "Guaranteed hours", "-3"), "must be at least 0"),
    (with_column("visits", "After visit,After gap", "lock up,1 h", ","), "no visit of this"),
    ({"absences": "Year,Total\n2026,14\n"}, "it needs a column headed Who"),
    ({"absences": "Who,From\nsomeone,March\nnobody,Tue,extra\n"}, "'March' is not a day"),
    ({"absences": '"never closed\n'}, "a quote is opened"),
    ({"absenses": "Who,From\nC1,Tue\n"}, "the nearest is 'Absences'"),
    ({"walking_travel": "Route,Minutes\npark,20\n"}, "it needs the sheet Travel too"),
    ({"earlier_visits": "Patient,Remark\nP2,fine\n"}, "it needs a column headed From"),
]


@pytest.mark.parametrize(("files", "message"), OWN, ids=[message for _, message in OWN])
def test_a_new_name_that_cannot_be_read_is_an_error_only_in_version_2(
    tmp_path, caplog, files, message
):
    assert read(tmp_path, **files) == read(tmp_path)
    assert message in caplog.text
    assert message in "\n".join(refusal(folder(tmp_path, **files, settings=settings())))


def test_the_readable_rest_of_a_new_column_counts_and_one_warning_serves(tmp_path, caplog):
    caregivers = "Caregiver,X,Y,Transport\nA,0,0,bus\nB,0,0,walks\nC,0,0,train\n"
    instance = read(tmp_path, caregivers=caregivers)
    assert [c.transport for c in instance.caregivers] == ["car", "foot", "car"]
    assert caplog.text.count("(Transport)") == 1 and "1 more" in caplog.text


def test_notes_stay_unread(tmp_path, caplog):
    files = with_column("patients", "Notes: instructions", "key under the mat", "")
    assert read(tmp_path, **files) == read(tmp_path) and not caplog.text


def stated_versions(instance, tmp_path):
    formats.write(instance, tmp_path / "a.json")
    formats.write(instance, tmp_path / "lists")
    rows = (tmp_path / "lists" / "settings.csv").read_text("utf-8").split("Format version,")
    return json.loads((tmp_path / "a.json").read_text("utf-8"))["format_version"], int(rows[1][0])


def test_only_what_needs_version_2_states_it(tmp_path):
    plain = read(tmp_path)
    assert stated_versions(plain, tmp_path) == (1, 1)
    written = "".join(file.read_text("utf-8") for file in (tmp_path / "lists").iterdir())
    assert not any(name in written for name in ("Commute", "Walking speed", "Unsteady times"))
    assert stated_versions(example(), tmp_path) == (2, 2)
    for keys in (
        {"rules": {"parking_time": 2}},
        {"lunch_breaks": {"min_duration": 20}},
        {"metadata": {"published_rules": False}},
        {"metadata": {"cost_components": {"start_spread": 1}}},
        {"history": {"work": [{"caregiver": "C1", "last_end": -90.5}]}},
    ):
        assert stated_versions(instance_from(plain.model_dump() | keys), tmp_path) == (2, 2)


def nights(tmp_path, days, time="02:00", shifts="daily,22:00,06:00", **files):
    instance = read(
        tmp_path,
        patients="Patient,X,Y\nP,1,0\n",
        visits="Patient,Duration,Days,From,Until,Preferred window\n"
        f'P,20,"{days}",{time},{time},2:00',
        caregivers=f"Caregiver,X,Y,Days,From,Until\nN,0,0,{shifts}\n",
        **files,
    )
    return instance, instance.patients[0].time_windows[0].start


@pytest.mark.parametrize(
    ("days", "time", "shifts", "start"),
    [
        ("Day 1", "02:00", "Day 1,22:00,06:00", 1560),
        ("daily", "02:00", "daily,22:00,06:00", 1560),
        ("Mon, Wed", "02:00", "Mon/Wed,22:00,06:00", 1560),
        ("Tue, Thu", "02:00", "Mon/Wed,22:00,06:00", 120),
        ("Tue-Sun", "02:00", "daily,22:00,06:00", 120),
        ("", "02:00", "daily,22:00,06:00", 120),
        ("daily", "02:00 +0", "daily,22:00,06:00", 120),
        ("daily", "02:00", "daily,08:00,16:00", 120),
        ("daily", "02:00", "daily,,", 120),
    ],
)
def test_a_call_in_the_small_hours(tmp_path, caplog, days, time, shifts, start):
    instance, found = nights(tmp_path, days, time, shifts)
    assert found == instance.patients[0].preferred_window.start == start
    assert ("read as in the night after" in caplog.text) == (start == 1560)
    formats.write(instance, tmp_path / "copy")
    assert formats.read(tmp_path / "copy") == instance


def test_a_night_calls_pin_moves_with_it_and_absences_change_nothing(tmp_path):
    files = {"pins": "Patient,Start\nP,02:00\n", "absences": "Who,From,Until\nN,Sun,Day 9\n"}
    instance, start = nights(tmp_path, "daily", **files)
    assert start == instance.patients[0].pins[0].start == 1560


def test_the_published_rules_take_the_small_hours_as_written(tmp_path):
    assert nights(tmp_path, "daily", settings=settings(**{"Published rules": "yes"}))[1] == 120
