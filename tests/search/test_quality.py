"""The search uses the seconds that it is given, and its plans are as cheap as they were."""

import time
from functools import partial
from statistics import fmean

import pytest

from hhc_gpu import check, solve, solving
from hhc_gpu.generators import generate
from hhc_gpu.search.runtime.engine import Engine

# Release 0.1.0's mean cost after 4 generations, over seeds 0 to 19. A mean of five seeds varies by
# about 1%, so a search as good stays under the ceiling, and one that is 10% worse does not.
RELEASED = {("day", 100): 997, ("teams", 25): 1156}
CEILING = 1.05
ITERATIONS_A_SECOND = 4000


@pytest.mark.parametrize(("kind", "patients"), RELEASED)
def test_plans_are_as_cheap_as_those_of_the_release(kind, patients):
    instance = generate(kind, patients, 1)
    results = [solve(instance, generations=4, seed=seed, device="cpu") for seed in range(5)]
    assert all(result.valid for result in results)
    assert fmean(result.objective for result in results) <= CEILING * RELEASED[kind, patients]


class Clock:
    """Time passes only with the iterations that the kernels make, so load changes nothing."""

    def __init__(self):
        self.now = 0.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    """All that these tests know of the search's insides."""
    clock, launch = Clock(), Engine.launch

    def launch_and_tick(engine, *arguments):
        launch(engine, *arguments)
        if not getattr(arguments[-1], "rebuild", True):  # A rebuild's steps are no iterations.
            clock.now += arguments[-1].iterations / ITERATIONS_A_SECOND

    monkeypatch.setattr(time, "perf_counter", clock)
    monkeypatch.setattr(Engine, "launch", launch_and_tick)
    monkeypatch.setattr(solving, "Budget", partial(solving.Budget, began=clock.now))
    return clock


@pytest.mark.parametrize(
    ("kind", "patients", "given", "seconds"),
    [("day", 100, None, 10), ("teams", 25, 20, 20)],
)
def test_a_search_bounded_by_seconds_runs_to_its_end(kind, patients, given, seconds, clock):
    instance, seen = generate(kind, patients, 1), []
    result = solve(instance, seconds=given, threads=1, device="cpu", progress=seen.append)
    assert 0.97 * seconds <= result.seconds == clock.now <= 1.01 * seconds
    assert result.iterations == pytest.approx(clock.now * ITERATIONS_A_SECOND)
    assert result.valid and not result.interrupted
    assert result.verdict == check(instance, result.plan)
    assert result.generations > 0
    for progress in seen:
        assert progress.fraction == pytest.approx(progress.seconds / seconds, abs=0.05)
    # About as many iterations as 4 generations make. One seed varies more than a mean does.
    assert result.objective <= 1.09 * RELEASED[kind, patients]


def test_the_seconds_end_a_search_whose_generations_would_last_longer(clock):
    instance = generate("day", 20, 1)
    result = solve(instance, seconds=2, generations=10**6, threads=1, device="cpu")
    assert 0.97 * 2 <= result.seconds <= 1.01 * 2
    assert result.valid and not result.interrupted


def test_a_resumed_search_takes_only_the_seconds_that_are_left(clock, tmp_path):
    instance, path = generate("day", 20, 1), tmp_path / "search.checkpoint"
    first = solve(instance, seconds=2, threads=1, device="cpu", checkpoint=path)
    clock.now = 0.0
    second = solve(instance, seconds=3, threads=1, device="cpu", checkpoint=path)
    assert clock.now == pytest.approx(1, abs=0.1)
    assert second.seconds == pytest.approx(3, abs=0.1)
    assert second.objective <= first.objective
