"""What `solve` promises, whatever the instance."""

import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from random_instances import random_instance

from hhc_gpu import InputError, Instance, Plan, Settings, check, read, solve
from hhc_gpu.formats.settings import read_settings
from hhc_gpu.generators import generate
from hhc_gpu.search.annealing import pacing
from hhc_gpu.search.genetic.algorithm import GeneticSearch
from hhc_gpu.search.runtime import checkpoint
from hhc_gpu.settings import Genetic


def short(generations=5, **genetic):
    genetic = Genetic(iterations=200, **genetic)
    return Settings(generations=generations, device="cpu", genetic=genetic)


@pytest.mark.parametrize("kind", ["day", "care-plans", "recurring"])
def test_the_plan_depends_on_neither_threads_nor_launch_lengths(kind, monkeypatch):
    instance = generate(kind, 25, 0)
    first = solve(instance, short(), threads=1)
    assert solve(instance, short(), threads=3).plan == first.plan
    monkeypatch.setattr(pacing, "LAUNCH_SECONDS", 1e-4)
    assert solve(instance, short(), threads=2).plan == first.plan
    assert (first.generations, first.population) == (5, 4)


@pytest.mark.parametrize("merge", ["regions", "bids"])
@pytest.mark.parametrize(("kind", "patients"), [("day", 60), ("agency", 8)])
def test_merged_work_gives_one_plan_on_any_threads_and_after_a_resume(
    kind, patients, merge, tmp_path, monkeypatch
):
    instance, path = generate(kind, patients, 0), tmp_path / "search.checkpoint"
    genetic = Genetic(iterations=30, population=2, workers=4, merge=merge)
    settings = Settings(generations=4, device="cpu", genetic=genetic)
    first = solve(instance, settings, threads=1)
    assert first.objective < first.history[0].objective
    assert solve(instance, settings, threads=8).plan == first.plan
    monkeypatch.setattr(pacing, "LAUNCH_SECONDS", 1e-4)
    monkeypatch.setattr(checkpoint, "SAVE_EVERY_SECONDS", 0)

    def die(progress):
        if progress.generation == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(instance, settings, threads=3, checkpoint=path, progress=die)
    seen = []
    resumed = solve(instance, settings, threads=2, checkpoint=path, progress=seen.append)
    assert seen[0].generation == 2
    assert (resumed.plan, resumed.iterations) == (first.plan, first.iterations)


def test_another_seed_gives_another_search():
    instance = generate("day", 100, 0)
    assert solve(instance, short(0), seed=1).plan != solve(instance, short(0)).plan


def test_the_history_improves_and_ends_at_the_checked_objective():
    seen = []
    result = solve(generate("day", 40, 0), short(), progress=seen.append)
    objectives = [entry.objective for entry in result.history if entry.valid]
    assert objectives == sorted(objectives, reverse=True)
    assert len(objectives) > 1
    assert objectives[-1] == seen[-1].objective == result.objective
    assert seen[-1].fraction == 1


@pytest.mark.parametrize("seed", range(25))
def test_a_start_plan_is_never_made_worse(seed):
    instance = random_instance(seed)
    good = solve(instance, short(3))
    hasty = Settings(
        generations=0, seed=9, device="cpu", genetic={"iterations": 1, "population": 1}
    )
    assert solve(instance, hasty, start_from=good.plan).verdict.rank <= good.verdict.rank


def test_a_start_plan_for_another_instance_is_repaired():
    stale = solve(generate("day", 30, 1), short(0)).plan
    instance = generate("day", 20, 2)
    assert not check(instance, stale).valid
    assert solve(instance, short(0), start_from=stale).valid


def test_stopping_returns_the_best_plan_so_far():
    stop = threading.Event()
    instance = generate("day", 30, 0)
    result = solve(instance, seconds=3600, device="cpu", stop=stop, progress=lambda _: stop.set())
    assert result.interrupted
    assert result.valid


def test_an_instance_without_patients_or_shifts_gets_an_empty_plan():
    instance = generate("day", 5, 0)
    assert solve(instance.model_copy(update={"patients": ()}), short()).plan == Plan()
    away = tuple(c.model_copy(update={"days": ()}) for c in instance.caregivers)
    result = solve(instance.model_copy(update={"caregivers": away}), short())
    assert {left.reason for left in result.unserved} == {"nobody qualified"}


@pytest.mark.parametrize("part", ["crossover", "mutation", "repair", "education"])
def test_each_part_of_the_search_runs_by_default_and_can_be_turned_off(part, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "SAVE_EVERY_SECONDS", 0)
    instance, shifts = generate("day", 60, 0), []
    for name, settings in (("on", short(8)), ("off", short(8, **{part: False}))):
        assert solve(instance, settings, checkpoint=tmp_path / name).valid
        shifts.append(np.load(tmp_path / name)["shifts"])
    assert not np.array_equal(*shifts)


@pytest.mark.parametrize("generation", [1, 3, 6])
def test_a_resumed_search_ends_as_an_unbroken_one(generation, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "SAVE_EVERY_SECONDS", 0)
    instance, path = generate("day", 60, 0), tmp_path / "search.checkpoint"

    def die(progress):
        if progress.generation == generation:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(instance, short(8), checkpoint=path, progress=die)
    seen = []
    resumed = solve(instance, short(8), checkpoint=path, threads=1, progress=seen.append)
    unbroken = solve(instance, short(8))
    assert seen[0].generation == generation
    assert (resumed.plan, resumed.iterations) == (unbroken.plan, unbroken.iterations)


def test_a_checkpoint_of_another_search_or_a_damaged_one_is_refused_and_kept(tmp_path):
    instance, path = generate("day", 10, 0), tmp_path / "search.checkpoint"
    solve(instance, short(1), checkpoint=path)
    whole = path.read_bytes()
    with pytest.raises(InputError, match="another instance"):
        solve(instance, short(1), checkpoint=path, seed=1)
    for damaged in (b"", b"text", whole[: len(whole) // 2], whole[:200] + bytes(50) + whole[250:]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="not a whole checkpoint"):
            solve(instance, short(1), checkpoint=path)
        assert path.read_bytes() == damaged


def test_weights_that_would_overflow_are_refused():
    instance = generate("day", 10, 0).with_weights({"travel_time": 1e-6, "total_tardiness": 1e12})
    with pytest.raises(InputError, match="too far apart"):
        solve(instance, short(0))


@pytest.mark.parametrize(("factor", "order"), [(0.9995, ["p1", "p2"]), (1.0005, ["p2", "p1"])])
def test_awkward_weights_are_priced_closely(factor, order):
    """p2 first means 10 minutes more driving. p2 second means lateness of nearly that cost."""
    late = round(factor * 10 * np.pi / np.e, 3)
    instance = Instance(
        metadata={"cost_components": {"travel_time": np.pi, "total_tardiness": np.e}},
        terminal_points=[{"id": "office", "distance_matrix_index": 0}],
        services=[{"id": "wash", "default_duration": 30}],
        caregivers=[{"id": "a", "abilities": ["wash"], "departing_point": "office"}],
        patients=[
            {
                "id": f"p{number}",
                "distance_matrix_index": number,
                "time_windows": [[0, end]],
                "required_services": [{"service": "wash"}],
            }
            for number, end in ((1, 600), (2, 50 - late))
        ],
        distances=[[0, 10, 10], [10, 0, 10], [10, 20, 0]],
    )
    (route,) = solve(instance, short(1)).plan.routes
    assert [stop.patient for stop in route.stops] == order


def test_the_default_preset_lists_the_defaults():
    assert read_settings("default") == Settings()


def test_a_checkpoint_of_format_1_resumes(tmp_path):
    stored = Path(__file__).parent / "version_1"
    path = shutil.copy(stored / "search.checkpoint", tmp_path)
    seen = []
    instance = read(stored / "day.json")
    result = solve(instance, generations=2, device="cpu", checkpoint=path, progress=seen.append)
    assert seen[0].generation == 1
    assert result.valid


def test_a_decomposed_search_resumes_as_an_unbroken_one(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "SAVE_EVERY_SECONDS", 0)
    instance, path = generate("fixed-jobs", 12, 0), tmp_path / "search.checkpoint"
    settings = short(8).model_copy(update={"decompose": True})
    stop = threading.Event()
    solve(
        instance,
        settings,
        checkpoint=path,
        stop=stop,
        progress=lambda p: p.generation and stop.set(),
    )
    solve(instance, settings, checkpoint=path)
    solve(instance, settings, checkpoint=tmp_path / "unbroken")
    assert np.array_equal(np.load(path)["shifts"], np.load(tmp_path / "unbroken")["shifts"])


def test_a_checkpoint_that_cannot_be_written_loses_no_plan(tmp_path, caplog):
    (tmp_path / "file").touch()
    assert solve(generate("day", 10, 0), short(2), checkpoint=tmp_path / "file" / "x").valid
    assert caplog.text.count("checkpoint was not saved") == 1


def test_a_checkpoint_exists_before_the_first_generation_and_keeps_to_its_size(
    tmp_path, monkeypatch
):
    instance, path = generate("day", 300, 0), tmp_path / "search.checkpoint"
    monkeypatch.setattr(checkpoint, "MOST_BYTES", 50_000)

    def die(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(GeneticSearch, "run", die)
        with pytest.raises(KeyboardInterrupt):
            solve(instance, short(0, population=16), checkpoint=path)
    with np.load(path) as saved:
        kept = len(saved["shifts"])
        assert 25_000 < sum(saved[name].nbytes for name in checkpoint.GENES) <= 50_000
    resumed = solve(instance, short(0, population=16), checkpoint=path)
    assert resumed.valid
    assert resumed.population == kept < 16


def test_a_stopped_timed_search_leaves_a_checkpoint(tmp_path):
    stop, path = threading.Event(), tmp_path / "search.checkpoint"
    stop.set()
    assert solve(
        generate("day", 10, 0), seconds=3600, device="cpu", stop=stop, checkpoint=path
    ).valid
    assert path.exists()


def test_without_repair_or_education_mutated_children_keep_their_visits():
    result = solve(generate("day", 30, 0), short(40, population=32, repair=False, education=False))
    assert result.valid
    assert result.objective < result.history[0].objective
