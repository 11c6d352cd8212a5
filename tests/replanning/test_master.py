import pytest
from replanning_cases import HARD_HOURS, QUICK, caregiver, given, patient, plan, route, stop, town

from hhc_gpu import InputError, check, master, replan
from hhc_gpu.generators import generate
from hhc_gpu.replanning import tour_instance
from hhc_gpu.replanning.operational.staffing import staff

CLEAN = [{"service": "clean", "duration": 30}]
TEAM = [{"service": "wash", "duration": 30, "caregivers": 3}]
PERIODS = [{"id": "am", "start": 480, "end": 720}, {"id": "pm", "start": 720, "end": 960}]


@pytest.mark.parametrize(
    ("patients", "keys", "max_length", "tours"),
    [
        pytest.param([patient(n) for n in (1, 2, 3)], {}, 130, 1, id="three fit exactly"),
        pytest.param([patient(n) for n in (1, 2, 3)], {}, 129, 2, id="the length binds"),
        pytest.param(
            [patient(1), patient(2, required_services=CLEAN)], {}, 360, 2, id="dimensions"
        ),
        pytest.param([patient(1, required_services=TEAM)], {}, 360, 3, id="a team"),
        pytest.param([patient(n, (480, 500)) for n in (1, 2)], {}, 360, 2, id="windows are hard"),
        pytest.param(
            [patient(1, (480, 490)), patient(2, (900, 910))], {}, 360, 2, id="waits count"
        ),
        pytest.param(
            [patient(1, patterns=[[0], [1]]), patient(2, patterns=[[1], [2]])],
            {"days": 3},
            360,
            1,
            id="days are chosen",
        ),
        pytest.param(
            [patient(n, days=[{"day": 0, "period": p}]) for n, p in ((1, "am"), (2, "pm"))],
            {"periods": PERIODS},
            360,
            2,
            id="a tour keeps to its period",
        ),
        pytest.param(
            [patient(1, (480, 480), days=[{"day": 0, "period": "am"}])],
            {"periods": PERIODS},
            360,
            1,
            id="unless the drive needs more",
        ),
        pytest.param(
            [patient(1, optional=True, incompatible_caregivers=["a"], pins=[{"caregiver": "b"}])],
            {"weights": {"optional_patients": 0}},
            360,
            1,
            id="all are served, by nobody in particular",
        ),
        pytest.param([], {}, 360, 0, id="no patients"),
    ],
)
def test_the_count_and_its_bound(patients, keys, max_length, tours):
    schedule = master(town(patients, **keys), QUICK, max_length=max_length)
    assert schedule.valid
    assert (schedule.tours, schedule.lower_bound) == (tours, tours)
    assert [r.caregiver_id for r in schedule.plan.routes] == [f"tour-{n + 1}" for n in range(tours)]


def test_a_visit_that_fits_no_tour_is_named_and_the_bound_is_for_the_rest():
    schedule = master(town([patient(1), patient(2, duration=400)]), QUICK)
    assert not schedule.valid
    assert [left.patient for left in schedule.unserved] == ["p2"]
    assert (schedule.tours, schedule.lower_bound) == (1, 1)


def test_the_bound_allows_for_a_short_cut_by_way_of_another_patient():
    instance = town([patient(1, (480, 480)), patient(2), patient(3, (560, 560))])
    distances = instance.distances.copy()
    distances[1, 3] = 200
    schedule = master(instance.model_copy(update={"distances": distances}), QUICK)
    assert (schedule.tours, schedule.lower_bound) == (1, 1)


def test_a_master_schedule_is_checked_against_its_own_rules():
    instance = town([patient(1), patient(2, required_services=CLEAN)])
    mixed = plan(route("tour-1", stop(1, 480), stop(2, 900, "clean")))
    verdict = check(tour_instance(instance, mixed), mixed)
    assert {violation.rule for violation in verdict.violations} == {"qualification", "max_time"}


@pytest.mark.parametrize("keys", [{"max_length": 0}, {"max_length": float("nan")}, {"depot": "x"}])
def test_bad_options_are_refused(keys):
    with pytest.raises(InputError, match=r"longest tour|no terminal point 'x'"):
        master(town([patient(1)]), QUICK, **keys)


def test_tours_go_whole_to_those_who_can_work_them():
    patients = [patient(1), patient(2), *(patient(n, required_services=CLEAN) for n in (3, 4))]
    team = [
        caregiver("late", (800, 1000)),
        caregiver("cleaner", abilities=["clean"]),
        caregiver("nurse", abilities=["wash"]),
    ]
    tours = plan(
        route("tour-1", stop(1, 480), stop(2, 520)),
        route("tour-2", stop(3, 480, "clean"), stop(4, 520, "clean")),
    )
    result = replan(town(patients, team, HARD_HOURS), tours, QUICK)
    assert result.valid
    assert {r.caregiver_id: r.stops for r in result.plan.routes if r.stops} == {
        "nurse": tours.routes[0].stops,
        "cleaner": tours.routes[1].stops,
    }
    assert {change.kind for change in result.changes} == {"staffed"}


def test_one_caregiver_takes_two_tours_and_a_tour_is_split_where_it_must_be():
    patients = [patient(1), patient(2, incompatible_caregivers=["a"]), patient(3), patient(4)]
    tours = plan(
        route("tour-1", stop(1, 480), stop(2, 520), stop(3, 560)), route("tour-2", stop(4, 800))
    )
    result = replan(town(patients, ["a", caregiver("b", (510, 560))], HARD_HOURS), tours, QUICK)
    assert result.valid
    expected = [("a", 0, 480), ("b", 0, 520), ("a", 0, 560), ("a", 0, 800)]
    assert [given(result.plan, number)[0] for number in (1, 2, 3, 4)] == expected


def test_a_generated_week_is_scheduled_and_then_staffed():
    instance = generate("recurring", 12, 1)
    schedule = master(instance, QUICK)
    assert schedule.valid
    assert 0.8 * schedule.tours <= schedule.lower_bound <= schedule.tours
    staffed = replan(instance, schedule.plan, QUICK)
    assert check(instance, staffed.plan).valid
    assert sum(change.kind == "staffed" for change in staffed.changes) > schedule.tours


def test_tours_keep_the_gaps_between_a_patients_visits_and_serve_optional_ones():
    needs = {
        "time_windows": [(480, 900)],
        "required_services": [{"service": "wash", "duration": 30}],
    }
    visits = [{"id": "first", **needs}, {"id": "second", "optional": True, **needs}]
    dosed = {"id": "p1", "distance_matrix_index": 1, "visits": visits, "time_between_visits": 350}
    schedule = master(town([dosed]), QUICK)
    first, second = (start for *_, start in given(schedule.plan, 1))
    assert (schedule.tours, second - first >= 380, schedule.valid) == (2, True, True)


def test_a_tour_has_time_to_park():
    instance = town([patient(1, (480, 480)), patient(2, (522, 522))], rules={"parking_time": 5})
    assert master(instance, QUICK).tours == 2


def staffed_by(instance, tour):
    return [route.caregiver_id for route in staff(instance, plan(tour)).routes]


@pytest.mark.parametrize(("period", "start", "expected"), [("am", 500, "a"), ("pm", 800, "b")])
def test_staffing_goes_by_the_period_of_a_pin(period, start, expected):
    periods = [{"id": "am", "start": 0, "end": 720}, {"id": "pm", "start": 720, "end": 1440}]
    pins = [{"period": "am", "caregiver": "a"}, {"period": "pm", "caregiver": "b"}]
    slots = [{"day": 0, "period": name} for name in ("am", "pm")]
    instance = town([patient(1, days=slots, pins=pins)], periods=periods)
    assert staffed_by(instance, route("tour-1", stop(1, start, period=period))) == [expected]


@pytest.mark.parametrize(
    "hindrance", [{"transport": "bicycle"}, {"absences": [{"start": 550, "end": 700}]}]
)
def test_a_tour_goes_to_somebody_who_can_keep_up_with_it(hindrance):
    team = [caregiver("a", (400, 1000), **hindrance), caregiver("b", (400, 1000), max_time=20)]
    instance = town([patient(1, (480, 480)), patient(2, (520, 525))], team)
    assert staffed_by(instance, route("tour-1", stop(1, 480), stop(2, 520))) == ["b"]
