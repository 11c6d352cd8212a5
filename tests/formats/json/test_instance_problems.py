import pytest

from hhc_gpu import InputError, Instance, read
from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.model import validation

WASH = [{"service": "wash"}]
VISIT = {"id": "a", "required_services": WASH}
LISTED = {"patients.0.required_services": None, "patients.0.time_windows": None}
MORNING = {"periods": [{"id": "morning", "start": 360, "end": 720}]}
ESTIMATE = {"distances": None, "travel_estimate": {}}
LOCATED = {"terminal_points.0.location": [9, 45], "patients.1.location": [9, 45]}
SHIFTS = {"caregivers.0.working_shift": None}
P, Q, C = "patients.0.", "patients.1.", "caregivers.0."

# The changes, the path of the one problem that they cause, and a part of its message.
CASES = [
    ({P + "time_windws": []}, P + "time_windws", "nearest known one is 'time_windows'"),
    ({P + "ID": "x"}, P + "ID", "a second time"),
    ({"metadata.cost_components.travel": 1}, "metadata.cost_components", "'travel_time'"),
    ({"metadata.cost_components.travel_distance": 1}, None, "needs the `kilometres`"),
    ({"metadata.time_zone": "../etc"}, None, "unknown time zone"),
    ({"metadata.start_date": "03/04/2026"}, None, "a date written as"),
    ({"format_version": 3}, None, "upgrade"),
    ({"days": 57}, None, "at most 56"),
    ({"patients": None}, None, "missing"),
    ({"caregivers": []}, None, "no caregivers"),
    ({P + "id": ""}, None, "must not be empty"),
    ({Q + "id": "p1"}, None, "'p1' is repeated"),
    ({"caregivers.1.id": "c1"}, None, "'c1' is repeated"),
    ({"services": [{"id": i, "default_duration": 1} for i in ("wash", "dress", "lunch_break")]},
     "services.2.id", "for breaks"),
    ({P + "time_windows.0": [9, 5]}, None, "ends at 5, before it starts at 9"),
    ({P + "time_windows.0": [0, True]}, None, "not true"),
    ({P + "required_services": []}, None, "at least one service"),
    ({P + "required_services.0.service": "wish"}, None, "nearest known one is 'wash'"),
    ({P + "required_services.0.duration": -1}, None, "more than 0, not -1"),
    ({Q + "required_services.1.duration": None}, None, "no default duration"),
    ({Q + "required_services.0.caregivers": 32}, Q + "required_services", "limit is 32"),
    ({P + "preferred_caregivers": ["zoe"]}, P + "preferred_caregivers.0", "'Zoë'"),
    ({P + "incompatible_caregiver": ["c9"]}, P + "incompatible_caregivers.0", "'c9'"),
    ({C + "abilities.0": "washing"}, None, "unknown service"),
    ({C + "arrival_point": "ofice"}, None, "'office'"),
    ({C + "lunch_break": True}, None, "`lunch_breaks`"),
    ({"metadata.time_window_met": "at_service_end",
      "lunch_breaks": {"start": 0, "end": 20, "min_duration": 30}},
     "lunch_breaks.min_duration", "does not fit"),
    ({"distances.1": [1, 0]}, "distances", "row 1 has 2 entries"),
    ({"distances.1.2": -3}, "distances", "row 1, column 2 is -3, which is negative"),
    ({"distances.1.2": None}, "distances", "row 1, column 2 is null"),
    ({"distances.1.2": True}, "distances", "row 1, column 2"),
    ({"distances.1.2": 10**400}, "distances", "row 1, column 2"),
    ({"distances": [[0, 1], [1, 0]]}, Q + "distance_matrix_index", "too small for index 2"),
    ({"distances": None}, None, "travel is missing"),
    ({"kilometres": [[0]]}, None, "`distances` has 3"),
    ({P + "distance_matrix_index": None}, None, "missing"),
    (ESTIMATE | LOCATED, P + "location", "estimated from locations"),
    (ESTIMATE | LOCATED | {P + "location": [35, 139]}, None, "not a longitude"),
    ({Q + "synchronization.type": "sequential"}, Q + "synchronization.distance", "need"),
    ({Q + "synchronization.distance": [5, 9]}, None, "only sequential"),
    ({Q + "synchronization.same_caregiver": "must"}, None, "start together"),
    ({P + "required_services.0.caregivers": 2, P + "synchronization": {"same_caregiver": "must"}},
     P + "synchronization.same_caregiver", "start together"),
    ({P + "time_windows": None, P + "visits": [VISIT]}, P + "required_services", "move this key"),
    (LISTED | {P + "visits": [VISIT, VISIT]}, P + "visits.1.id", "another visit"),
    (LISTED | {P + "visits": [VISIT | {"id": ""}]}, P + "visits.0.id", "needs an id"),
    ({P + "days": [1]}, P + "days.0", "outside the horizon"),
    ({C + "days": [1]}, C + "days.0", "outside the horizon"),
    ({"rules": {"weekend_days": [5]}}, "rules.weekend_days.0", "outside the horizon"),
    ({P + "days": [0, 0]}, P + "days.1", "listed twice"),
    ({"days": 3, P + "frequency": 4}, None, "only 3 to choose from"),
    ({"days": 3, P + "frequency": 2, P + "patterns": [[0, 1], [2]]},
     P + "patterns.1", "cannot meet the frequency of 2"),
    ({"days": 3, P + "patterns": [[0, 1], [2]]}, P + "patterns.1", "of one size"),
    ({"days": 3, P + "patterns": [[1, 1]]}, P + "patterns.0.1", "listed twice"),
    (LISTED | {P + "visits": [VISIT], P + "care_patterns": [{"aa": [0]}]},
     P + "care_patterns.0.aa", "unknown visit 'aa'"),
    (LISTED | {P + "visits": [VISIT], P + "care_patterns": [{"a": [0]}, {}]},
     P + "care_patterns.1.a", "no day for this visit"),
    (LISTED | {P + "visits": [VISIT, VISIT | {"id": "b"}], P + "max_visits_per_day": 1},
     None, "the day has 2 visits"),
    (MORNING | {P + "days": [{"day": 0, "period": "mornin"}]}, P + "days.0", "'morning'"),
    (MORNING | {P + "days": [{"day": 0, "period": "morning"}]}, P + "time_windows", "no window"),
    ({C + "shifts": [[0, 60]]}, None, "not both"),
    ({"days": 2, C + "working_shift": [0, 1500]}, None, "overlaps the next day"),
    (SHIFTS | {C + "shifts": [[50, 90], [0, 60]]}, C + "shifts.0", "overlaps"),
    (SHIFTS | {"days": 2, C + "shifts": [[1300, 1500], {"day": 1, "start": 0, "end": 90}]},
     C + "shifts.1", "overlaps"),
    (SHIFTS | {C + "shifts": [{"start": 0, "end": 60, "min_time": 61}]},
     C + "shifts.0.min_time", "longer than the shift"),
    (SHIFTS | {C + "shifts": [{"start": 0, "end": 60, "min_time": 50, "max_time": 40}]},
     C + "shifts.0.min_time", "`max_time`"),
    ({P + "pins": [{"caregiver": "c7"}]}, P + "pins.0.caregiver", "unknown caregiver"),
    ({P + "pins": [{"service": "dress"}]}, P + "pins.0.service", "service of this visit"),
    ({"days": 2, P + "days": [0], P + "pins": [{"day": 1}]}, P + "pins.0", "cannot be"),
]  # fmt: skip


def steps(dotted):
    return tuple(int(step) if step.isdigit() else step for step in dotted.split("."))


def changed(data, changes):
    for dotted, value in changes.items():
        *parents, key = steps(dotted)
        holder = data
        for step in parents:
            holder = holder[step]
        holder[key] = value
    return data


@pytest.mark.parametrize(("changes", "path", "cause"), CASES, ids=[case[2] for case in CASES])
def test_one_mistake_is_one_problem(day, saved, changes, path, cause):
    file = saved(changed(day, changes))
    with pytest.raises(InputError) as refusal:
        read(file)
    [problem] = refusal.value.problems
    assert problem.path == steps(path or list(changes)[-1])
    assert cause in problem.cause
    assert refusal.value.file == str(file)


def test_problems_of_all_kinds_are_listed_at_once(day):
    changes = {
        "patints": [],
        P + "time_windows.0": [9, 5],
        "services.0.default_duration": "long",
        "distances.0.1": -1,
        C + "departing_point": "home",
        P + "preferred_caregivers": ["c9"],
    }
    with pytest.raises(InputError) as refusal:
        instance_from(changed(day, changes), "day.json")
    assert len(refusal.value.problems) == len(changes)
    assert "day.json: patients[0].time_windows[0] (patient 'p1'): it ends" in str(refusal.value)


def test_an_instance_built_in_code_is_validated_too(day):
    instance = Instance(**changed(day, {C + "departing_point": "home"}))
    with pytest.raises(InputError, match=r"caregivers\[0\].departing_point \(caregiver 'c1'\)"):
        validation.require_valid(instance)


def test_limits(day):
    instance = Instance(**day)
    crowded = instance.model_copy(update={"patients": instance.patients[:1] * 20_001})
    assert "the limit is 20,000" in validation.problems(crowded)[0].cause
    team = {"required_services": [{"service": "wash", "caregivers": 32}], "frequency": 56}
    day |= {"days": 56, "patients": [day["patients"][0] | team | {"id": n} for n in range(112)]}
    with pytest.raises(InputError, match="200,704 tasks; the limit is 200,000"):
        instance_from(day)
