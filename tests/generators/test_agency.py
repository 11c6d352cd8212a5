from collections import Counter

import pytest

from hhc_gpu.checker import check
from hhc_gpu.errors import InputError
from hhc_gpu.formats import read, write
from hhc_gpu.generators import generate
from hhc_gpu.model import Plan, Route, Stop
from hhc_gpu.model.horizon import frequency


def test_the_default_week():
    week = generate("agency")
    visits = [(p, visit) for p in week.patients for visit in p.visits]
    assert (len(week.patients), len(week.caregivers)) == (90, 45)
    assert 1450 <= sum(frequency(week, p, visit) for p, visit in visits) <= 1550
    assert sum(visit.required_services[0].caregivers == 2 for _, visit in visits) == 20
    assert any(visit.frequency == 1 and len(visit.days) == 5 for _, visit in visits)
    assert {len({shift.day for shift in c.shifts}) for c in week.caregivers} == {5}


def test_a_larger_agency_is_as_dense():
    def area(patients):
        lons, lats = zip(*(p.location for p in generate("agency", patients).patients), strict=True)
        return (max(lons) - min(lons)) * (max(lats) - min(lats))

    assert area(648) / area(162) == pytest.approx(4, rel=0.1)


def test_too_many_patients():
    with pytest.raises(InputError, match="at most 9,000 patients"):
        generate("agency", 9001)


def test_a_workbook_keeps_the_week(tmp_path):
    week = generate("agency", 18, 1)
    write(week, tmp_path / "week.xlsx")
    plan = first_come_plan(week)
    verdict = check(read(tmp_path / "week.xlsx"), plan)
    assert (verdict.violations, verdict.objective) == ((), check(week, plan).objective)


@pytest.mark.parametrize("patients", [1, 2, 12, 14, 16, 18, 19, 90])
def test_everyone_can_be_served(patients):
    for seed in range(5):
        week = generate("agency", patients, seed)
        assert check(week, first_come_plan(week)).violations == ()


def first_come_plan(week):
    """Each visit, in order of its window, goes to whoever can start it first."""
    rows = {place.id: place.distance_matrix_index for place in week.terminal_points + week.patients}
    visits = [(p, visit) for p in week.patients for visit in p.visits]
    visits.sort(key=lambda pair: pair[1].time_windows[0].start)
    routes = []
    for day in range(week.days):
        shifts = [(c, shift, []) for c in week.caregivers for shift in c.shifts if shift.day == day]
        busy_until = Counter()
        for number, (patient, visit) in enumerate(visits):
            if visit.frequency == 1 and number % len(visit.days) != day:
                continue
            need = visit.required_services[0]
            opens = max(visit.time_windows[0].start, busy_until[patient.id])
            offers = []
            for caregiver, shift, stops in shifts:
                place = stops[-1].patient if stops else caregiver.departing_point
                free = stops[-1].end if stops else shift.start
                arrival = free + week.distances[rows[place], rows[patient.id]]
                # Only long shifts run over, and so little that five of them keep a contract.
                latest = shift.end + 45 if shift.end - shift.start > 360 else shift.end - 45
                if need.service in caregiver.abilities and max(arrival, opens) < latest:
                    offers.append((max(arrival, opens), arrival - free, shift, stops))
            team = sorted(offers, key=lambda offer: offer[:2])[: need.caregivers]
            start = float(team[-1][0])
            for _, _, shift, stops in team:
                end = busy_until[patient.id] = start + need.duration
                keys = {"patient": patient.id, "start": start, "end": end}
                stops.append(Stop(visit=visit.id, service=need.service, **keys))
                rested = any(stop.service == "lunch_break" for stop in stops)
                in_window = week.lunch_breaks.start <= end <= week.lunch_breaks.end
                if shift.end - shift.start >= 360 and in_window and not rested:
                    pause = max(end, shift.start + 135)  # Any sooner leaves too long a stretch.
                    keys |= {"start": pause, "end": pause + week.lunch_breaks.min_duration}
                    stops.append(Stop(service="lunch_break", **keys))
        earlier = Counter()
        for caregiver, _, stops in shifts:
            shift = earlier[caregiver.id]
            routes.append(Route(caregiver_id=caregiver.id, day=day, shift=shift, stops=stops))
            earlier[caregiver.id] += 1
    return Plan(routes=routes)
