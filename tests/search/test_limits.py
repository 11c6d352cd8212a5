"""What a search refuses, and how the steps around it keep to a budget."""

import itertools
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from typer.testing import CliRunner

from hhc_gpu import InputError, Instance, Plan, Settings, background, limits, solve, solving
from hhc_gpu.cli import app
from hhc_gpu.compiler import compile_instance, nearness
from hhc_gpu.diagnosis.unserved import unserved_in_time
from hhc_gpu.generators import generate
from hhc_gpu.limits import ranges, size
from hhc_gpu.model.instance import TravelEstimate
from hhc_gpu.model.travel import Travel
from hhc_gpu.search.annealing import pacing
from hhc_gpu.search.runtime import devices
from hhc_gpu.search.runtime.budget import Budget
from hhc_gpu.search.runtime.engine import Engine
from hhc_kernels.data import problem
from hhc_kernels.data.tuning import REBUILD_STEP

NO_ROAD = 100_000


def village(minutes, caregivers=1, patient=None, weights=None, **keys):
    staff = {"abilities": ["care"], "departing_point": "office"}
    need = {"required_services": [{"service": "care"}], **(patient or {})}
    return Instance.model_validate(
        {
            "terminal_points": [{"id": "office", "distance_matrix_index": 0}],
            "services": [{"id": "care", "default_duration": 20}],
            "caregivers": [{"id": f"c{n}", **staff} for n in range(caregivers)],
            "patients": [
                {"id": f"p{n}", "distance_matrix_index": n, **need} for n in range(1, len(minutes))
            ],
            "distances": minutes,
            "metadata": {"cost_components": weights or {"travel_time": 1, "total_tardiness": 1}},
            **keys,
        }
    )


def evenly(places, minutes):
    return minutes * (1 - np.eye(places))


def saved(instance, tmp_path):
    path = tmp_path / "village.json"
    path.write_text(instance.model_dump_json(exclude_unset=True), encoding="utf-8")
    return str(path)


PAIRS = np.kron(evenly(8, NO_ROAD), np.ones((2, 2)))
RING = np.where(np.roll(np.eye(9), 1, axis=1), 5, evenly(9, NO_ROAD))
HARD_WINDOWS = {"travel_time": 1, "total_tardiness": "HARD"}
FAR_APART = {"travel_time": 1, "total_tardiness": 1e12}


@pytest.mark.parametrize(
    ("instance", "refused"),
    [
        pytest.param(village(evenly(7, NO_ROAD)), True, id="six far legs"),
        pytest.param(village(evenly(6, NO_ROAD)), False, id="five far legs"),
        pytest.param(village(evenly(7, NO_ROAD), caregivers=2), False, id="shared by two"),
        pytest.param(village(PAIRS), True, id="each has a near neighbour"),
        pytest.param(village(RING), False, id="a way round"),
        pytest.param(village(PAIRS, patient={"optional": True}), False, id="optional"),
        pytest.param(village(PAIRS, weights=HARD_WINDOWS), False, id="a hard rule decides"),
    ],
)
def test_travel_is_refused_only_if_no_plan_can_stay_in_range(instance, refused):
    assert [p.place for p in limits.number_problems(instance)] == ["distances"] * refused


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (village(evenly(7, NO_ROAD)), "100,000 minutes from office to patient p1"),
        (village(evenly(21, 5), weights=FAR_APART), "too far apart"),
    ],
)
def test_validate_and_solve_say_the_same(instance, words, tmp_path):
    path = saved(instance, tmp_path)
    for command in (["validate", path], ["solve", path, "-o", "-"]):
        result = CliRunner().invoke(app, command)
        assert result.exit_code == 2
        assert words in result.stderr


def test_validating_and_refusing_load_no_kernels(tmp_path):
    path = saved(village(evenly(7, NO_ROAD)), tmp_path)
    code = (
        "import sys; from hhc_gpu.cli import app\n"
        "for words in (['validate'], ['solve', '-o', '-']):\n"
        f"    assert app([*words, {path!r}], standalone_mode=False) == 2\n"
        "assert not {'torch', 'warp'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def test_the_ranges_are_those_of_the_kernels():
    assert (ranges.FAR, ranges.MILLION) == (problem.FAR, problem.MILLION)


def test_the_size_counts_every_day_that_a_visit_may_take():
    instance = village(evenly(11, 5), caregivers=3, days=14)
    counted, tables = size.compiled_size(instance), compile_instance(instance).tables
    assert (counted.served_tasks, counted.tasks, len(tables["tasks"])) == (10, 140, 140)
    assert counted.shifts == len(tables["shifts"]) == 42
    assert counted.matches == tables["matches"].size
    assert counted.listed_shifts == len(tables["listed_shifts"])


def test_a_search_too_large_for_the_machine_is_refused_but_the_file_opens(tmp_path, monkeypatch):
    instance = village(evenly(11, 5), days=56)
    needed = size.memory_needed(size.compiled_size(instance), Settings())
    monkeypatch.setattr(size, "machine_memory", lambda: needed)
    assert limits.size_problems(instance, Settings()) == []
    with pytest.raises(InputError, match=r"1,000 plans at once.*fewer threads"):
        solve(instance, threads=1000)
    monkeypatch.setattr(size, "machine_memory", lambda: needed - 1)
    result = CliRunner().invoke(app, ["validate", saved(instance, tmp_path)])
    assert result.exit_code == 0
    assert "will refuse it" in result.stderr
    assert "560 tasks" in result.stderr


def test_more_tasks_than_the_kernels_can_number_are_refused(monkeypatch):
    monkeypatch.setattr(size, "MAX_NODES", 167)
    with pytest.raises(InputError, match=r"140 tasks and 14 shifts.*more than it can number"):
        solve(village(evenly(11, 5), days=14))


def estimated_day(patients, coordinates):
    estimate = {"coordinates": coordinates, "speed_kmh": 37}
    given = generate("day", patients, 0).model_dump(exclude_unset=True)
    return Instance.model_validate(given | {"distances": None, "travel_estimate": estimate})


@pytest.mark.parametrize("coordinates", ["plane", TravelEstimate().coordinates])
def test_an_estimate_is_compiled_to_a_matrix_of_exactly_its_values(coordinates):
    day = estimated_day(140, coordinates)
    compiled, travel = compile_instance(day), Travel(day)
    pairs = list(itertools.product(range(len(travel.points)), repeat=2))
    ticks = compiled.tables["minutes"]
    assert compiled.scalars["places"] == len(travel.points)
    assert ticks.tolist() == [travel.minutes(*pair) * 1000 for pair in pairs]
    metres = ticks // 1000 * int(compiled.tables["metres_per_minute"][0])
    assert metres.tolist() == [round(travel.kilometres(*pair) * 1000) for pair in pairs]


def test_kernels_plan_alike_from_the_matrix_and_from_coordinates(monkeypatch):
    day = estimated_day(30, "plane")
    from_matrix = solve(day, generations=0).plan
    monkeypatch.setattr(size, "MATRIX_PLACES", 0)
    assert compile_instance(day).scalars["places"] == 0
    assert solve(day, generations=0).plan == from_matrix


def test_neighbours_on_a_large_day_are_nearly_the_exact_ones(monkeypatch):
    day = generate("day", 2000, 0)
    found = compile_instance(day).tables["neighbours"]
    monkeypatch.setattr(nearness, "ALL_PAIRS_TASKS", 10**6)
    exact = compile_instance(day).tables["neighbours"]
    assert np.array_equal(found[:, 0], np.arange(len(found)))
    assert (found[:, :, None] == exact[:, None, :]).any(axis=1).mean() > 0.97


def test_a_budget_too_short_to_compile_gives_a_notice_and_an_empty_plan(monkeypatch, caplog):
    solving.warm_up("cpu")
    readings = itertools.count()
    monkeypatch.setattr(time, "perf_counter", lambda: next(readings) / 10)
    monkeypatch.setattr(Budget, "elapsed", property(lambda _: 2.0))
    result = solve(village(evenly(11, 5)), seconds=1)
    assert (result.plan, result.valid, result.interrupted) == (Plan(), False, False)
    assert [item.reason for item in result.unserved] == ["out of time"] * 10
    # The third poll gives up: one patient of ten is compiled, which is 5.8% of the work.
    assert "1 s are too few" in caplog.text
    assert "about 138 s" in caplog.text


def test_a_stop_while_kernels_compile_returns_the_start_plan(monkeypatch):
    instance = village(evenly(4, 5))
    start = solve(instance, generations=0).plan
    stop, compiled = threading.Event(), threading.Event()
    monkeypatch.setattr(devices, "load_kernels", lambda *_: (stop.set(), compiled.wait()))
    try:
        result = solve(instance, stop=stop, start_from=start)
    finally:
        compiled.set()
    assert (result.plan, result.valid, result.interrupted) == (start, True, True)


def test_construction_stops_on_the_budget_with_the_visits_placed_so_far(monkeypatch):
    instance, steps, launch = generate("day", 300, 0), [], Engine.launch

    def launch_and_count(engine, *arguments):
        launch(engine, *arguments)
        if getattr(arguments[-1], "rebuild", False):
            steps.append(arguments[-1].iterations)

    monkeypatch.setattr(Engine, "launch", launch_and_count)
    monkeypatch.setattr(pacing, "LAUNCH_SECONDS", 1e-9)
    monkeypatch.setattr(background, "after_grace", lambda stopped, seconds=None: stopped)
    monkeypatch.setattr(Budget, "elapsed", property(lambda _: 50.0 * len(steps)))
    result = solve(instance, seconds=100, device="cpu")
    assert steps == [1, 1]
    assert len({stop.patient for route in result.plan.routes for stop in route.stops}) == (
        2 * REBUILD_STEP
    )
    assert not result.valid and not result.interrupted


def test_reasons_are_sought_only_while_there_is_time():
    instance = village(evenly(4, 5000), weights=HARD_WINDOWS)
    answers = itertools.chain([False], itertools.repeat(True))
    found = unserved_in_time(instance, Plan(), lambda: next(answers), searched=True)
    assert [item.reason for item in found] == ["window out of reach", "out of time", "out of time"]
