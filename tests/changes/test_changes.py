import datetime

import pytest
from replanning_cases import caregiver, patient, plan, route, stop, town

from hhc_gpu.changes import by_caregiver, by_patient, changes, is_master
from hhc_gpu.model.clock import time_name


def test_each_kind_of_change_is_put_into_words_for_both_sides():
    patients = [patient(1, name="Patient One"), patient(2), patient(4), patient(5), patient(6)]
    instance = town(patients, [caregiver("b", name="Nurse B")])
    old = plan(
        route("a", stop(1, 480), stop(3, 520), stop(4, 560)), route("b", stop(2, 600), stop(6, 800))
    )
    new = plan(route("b", stop(1, 490), stop(2, 600, duration=45), stop(5, 700), stop(6, 800)))
    found = changes(instance, old, new)
    assert by_patient(found) == {
        "p1": ["wash at 08:00 moves to 08:10 and is given by Nurse B instead of a"],
        "p3": ["wash at 08:40 is cancelled"],
        "p4": ["wash at 09:20 cannot be given"],
        "p2": ["wash at 10:00 lasts 45 minutes, not 30"],
        "p5": ["new: wash at 11:40 with Nurse B"],
    }
    assert by_caregiver(found) == {
        "a": [
            "wash for Patient One at 08:00 goes to Nurse B",
            "wash for p3 at 08:40 is cancelled",
            "wash for p4 at 09:20 cannot be given",
        ],
        "b": [
            "take over wash for Patient One at 08:10 from a",
            "wash for p2 at 10:00 lasts 45 minutes, not 30",
            "new: wash for p5 at 11:40",
        ],
    }
    assert [c.kind for c in found] == ["changed", "cancelled", "dropped", "changed", "added"]
    assert (found[0].moved, found[0].changes_caregiver, found[0].changes_day) == (10, True, False)


def test_only_the_replaced_member_of_a_team_is_a_change():
    instance = town([patient(1, required_services=[{"service": "wash", "caregivers": 2}])], "abc")
    old = plan(route("a", stop(1, 480)), route("b", stop(1, 480)))
    (change,) = changes(instance, old, plan(route("b", stop(1, 480)), route("c", stop(1, 480))))
    assert (change.old.caregiver, change.new.caregiver) == ("a", "c")


def test_a_visit_on_another_day_is_one_change():
    instance = town([patient(1, frequency=2)], days=5)
    old = plan(route("a", stop(1, 480), day=0), route("a", stop(1, 480), day=2))
    new = plan(route("a", stop(1, 480), day=2), route("a", stop(1, 500), day=4))
    (change,) = changes(instance, old, new)
    assert change.message == "wash at Mon 08:00 moves to Fri 08:20"
    assert (change.changes_day, change.moved) == (True, 0)


def test_the_same_moment_in_a_night_shift_of_the_day_before_is_no_change():
    instance = town([patient(1, days=[1])], days=2)
    old, new = plan(route("a", stop(1, 1500, day=1))), plan(route("a", stop(1, 60), day=1))
    assert changes(instance, old, new) == ()


def test_a_tour_is_staffed_and_is_not_rung():
    instance, master = town([patient(1)]), plan(route("tour-1", stop(1, 480)))
    (change,) = changes(instance, master, plan(route("a", stop(1, 480))))
    assert (change.kind, change.changes_caregiver) == ("staffed", False)
    assert list(by_caregiver([change])) == ["a"]
    assert is_master(instance, master)
    assert not is_master(town([patient(1)], ["tour-1"]), master)


@pytest.mark.parametrize(
    ("days", "start_date", "day", "minutes", "said"),
    [
        (1, None, 0, 509.6, "08:30"),
        (7, None, 1, 1450, "Wed 00:10"),
        (14, None, 8, 60, "Tue week 2 01:00"),
        (1, None, 0, 1510, "01:10 on the next day"),
        (7, None, 0, -60, "Sun of the week before 23:00"),
        (7, datetime.date(2027, 3, 3), 1, 60, "Thu 4 Mar 01:00"),
    ],
)
def test_moments_are_said_as_on_the_phone(days, start_date, day, minutes, said):
    assert time_name(town([], days=days, metadata={"start_date": start_date}), day, minutes) == said
