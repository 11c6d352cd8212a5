"""What users stored with release 0.1.0 still opens whole.

That release wrote all of version_1/files but the settings, from made-up data. Only the sweep's host
name was replaced. The checkpoints and the sweep hold digests of their inputs, so they are accepted
only while every value is read as it was, and the digests are made as they were.
"""

import csv
import datetime
import json
import shutil
import tomllib
from pathlib import Path

import pytest

from hhc_gpu import (
    InputError,
    Settings,
    check,
    read,
    read_plan,
    read_settings,
    solve,
    solve_after,
    sweep,
)
from hhc_gpu.sweeping import read_rows

FILES = Path(__file__).parent / "version_1" / "files"
WEEK_COST = 603.25
# The stored best of each checkpoint. On the day, the first plan of a new search costs over 1,000.
COUNTED_BEST, TIMED_BEST = 498, 667


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FILES, tmp_path / "files"))


def test_the_workbook_holds_the_instance_of_the_json_file():
    week = read("weeks/week.xlsx")
    assert week == read("weeks/week.json")
    assert (week.days, len(week.patients), len(week.caregivers)) == (7, 8, 4)


@pytest.mark.parametrize("file", ["week.plan.json", "roster.xlsx"])
def test_the_plan_and_the_roster_have_the_stored_stops_and_costs(file):
    week, stored = read("weeks/week.xlsx"), json.loads(Path("week.plan.json").read_text("utf-8"))
    plan = read_plan(file, week)
    assert plan == read_plan("week.plan.json", week)
    assert sum(len(route.stops) for route in plan.routes) == 38
    verdict = check(week, plan)
    assert (verdict.valid, verdict.objective) == (True, WEEK_COST)
    for name, cost in stored["cost_components"].items():
        assert round(week.weights[name] * verdict.components[name]) == cost


@pytest.mark.parametrize("file", ["week.plan.json", "roster.xlsx"])
def test_the_plan_and_the_roster_can_be_followed_by_the_next_week(file):
    week = read("weeks/week.xlsx")
    start = week.metadata.start_date and week.metadata.start_date + datetime.timedelta(7)
    later = week.model_copy(
        update={"metadata": week.metadata.model_copy(update={"start_date": start})}
    )
    result = solve_after(later, file, generations=0, stability=100)
    assert (result.changes, result.valid, result.cost) == ((), True, WEEK_COST)


def test_every_setting_has_the_value_in_the_file():
    found = read_settings("settings.toml").model_dump(exclude_unset=True)
    assert found == tomllib.loads(Path("settings.toml").read_text("utf-8"))


def resume_counted(**keywords):
    week = read("weeks/week.xlsx")
    start = read_plan("week.plan.json", week)
    settings = read_settings("settings.toml")
    return solve(week, settings, start_from=start, checkpoint="counted.checkpoint", **keywords)


def test_a_search_that_was_killed_in_generation_3_of_6_goes_on_from_there():
    seen = []
    result = resume_counted(progress=seen.append)
    assert (seen[0].generation, seen[0].objective) == (3, COUNTED_BEST)
    assert (result.generations, result.valid) == (6, True)
    assert result.objective <= COUNTED_BEST


def test_the_checkpoint_is_still_refused_for_other_settings():
    with pytest.raises(InputError, match="settings"):
        resume_counted(seed=8)


def test_a_timed_search_with_no_time_left_ends_no_worse_than_its_stored_best():
    result = solve(read("days/day.json"), seconds=1, device="cpu", checkpoint="timed.checkpoint")
    assert result.valid
    assert result.objective <= TIMED_BEST


def table():
    with open("sweep/results.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_rows_of_the_sweep_are_read_with_their_plans():
    week, rows = read("weeks/week.xlsx"), read_rows("sweep")
    assert [(row.configuration, row.seed, row.objective, row.plan) for row in rows] == [
        ("settings", 1, 498, "plans/week.settings.1.ef22fb9daaee286d.json"),
        ("short", 1, WEEK_COST, "plans/week.short.1.6eac227bcf1a0013.json"),
    ]
    assert [cost for _, cost, _ in rows[1].history] == [664, WEEK_COST, WEEK_COST]
    # The stored utilisations are those of the published rules, which leave contracts aside.
    metadata = week.metadata.model_copy(update={"published_rules": True})
    week = week.model_copy(update={"metadata": metadata})
    for row in rows:
        verdict = check(week, read_plan(Path("sweep", row.plan), week))
        assert row.components.items() <= verdict.components.items()


def test_the_sweep_redoes_no_run_and_keeps_every_cell():
    stored = table()
    Path("sweep/results.csv").unlink()
    named = {
        "settings": read_settings("settings.toml"),
        "short": Settings(seconds=0.2, device="cpu"),
    }
    result = sweep("weeks/week.xlsx", "sweep", seeds=[1], configurations=named)
    assert (result.ran, result.missing, len(result.rows)) == (0, 0, 2)
    for old, new in zip(stored, table(), strict=True):
        assert old.items() <= new.items()
