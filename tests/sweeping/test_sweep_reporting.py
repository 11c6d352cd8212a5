"""Records, gaps, curves and significance tests, against values worked out by hand."""

import csv
import json
from xml.etree import ElementTree

import pytest
from sweep_cases import row

from hhc_gpu import InputError, read
from hhc_gpu.sweeping.analysis import curves
from hhc_gpu.sweeping.analysis.page import page, svg
from hhc_gpu.sweeping.analysis.statistics import compare, summarise
from hhc_gpu.sweeping.records import find_record, fingerprint, read_records, shipped
from hhc_gpu.sweeping.runs import Outcome

CLASSIC = "mankowska/InstanzCPLEX_HCSRP_25_1.json"


def record_of(file, name="any/where.json", given=None):
    instance = read(file)
    classic = instance.metadata.source_format == "classic"
    outcome = Outcome(status="valid", fingerprint=fingerprint(instance), classic=classic)
    record = find_record(name, outcome, given or {})
    return record and record.value


def test_every_public_instance_is_recognised_and_has_its_record_and_source(benchmarks):
    with open(benchmarks / "records.csv", newline="") as file:
        listed = list(csv.DictReader(file))
    assert len(listed) == len(shipped())
    for line in listed:
        known = shipped()[fingerprint(read(benchmarks / line["instance"]))]
        assert (known.name, known.record.value) == (line["instance"], float(line["record"]))
        assert known.record.source.startswith("published") == line["source"].startswith("publ")


def test_a_classic_instance_converted_to_unified_has_three_times_the_record(benchmarks):
    converted = benchmarks / "no-record/InstanzCPLEX_HCSRP_25_1.unified.json"
    assert record_of(converted) == 1284.2901
    assert record_of(converted, CLASSIC, {CLASSIC: 420}) == 1260
    assert record_of(converted, CLASSIC, {CLASSIC: 1260}) == 1260
    assert record_of(converted, "mine/x.json", {"x": 420}) == 420
    assert record_of(benchmarks / CLASSIC, "mine/x.json", {CLASSIC: 420}) == 420


@pytest.mark.parametrize(
    "edit",
    [
        lambda data: data["patients"][0]["required_services"][0].update(duration=1),
        lambda data: data["patients"].pop(),
        lambda data: data["caregivers"][0].update(working_shift=[0, 999]),
        lambda data: data["distances"][1].__setitem__(2, 77),
        lambda data: data["metadata"]["cost_components"].update(travel_time=9),
    ],
)
def test_an_edited_instance_has_no_record_whatever_its_name(benchmarks, tmp_path, edit):
    data, file = json.loads((benchmarks / "bazirha/D1.json").read_text()), tmp_path / "D1.json"
    file.write_text(json.dumps(data, indent=7, sort_keys=True))
    assert record_of(file) == 769
    edit(data)
    file.write_text(json.dumps(data))
    assert record_of(file, "bazirha/D1.json") is None


@pytest.mark.parametrize(
    ("name", "value"),
    [("a/1.json", 10), ("b/1.json", 20), ("top/b/1.json", 20), ("c/1.json", None), ("c/2.txt", 30)],
)
def test_a_stem_takes_no_record_from_another_family(name, value):
    record = find_record(name, Outcome(status="valid"), {"a/1.json": 10, "b/1": 20, "2": 30})
    assert (record and record.value) == value


@pytest.mark.parametrize(
    "data",
    [
        b"instance,family,record\na/1.json,a,12.5\na/2.json,a,\n",
        "\ufeffBest known\r\n\r\nRecord ; Instance\r\n12,5;a\\1.json\r\n".encode(),
        "instance\trecord\n./a/1.json\t1.25e1\n".encode("utf-16"),
    ],
)
def test_records_files_as_people_save_them(tmp_path, data):
    (tmp_path / "r.csv").write_bytes(data)
    assert read_records(tmp_path / "r.csv") == {"a/1.json": 12.5}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("a,1\na,2", "line 3: 'a' already has the record 1"),
        ("a,nan", "not a cost"),
        ("a,-1", "not a cost"),
        ("a,about 3", "not a plain number"),
        ('a,"1,234"', "could be 1234 or 1.234"),
        ("a,12,5", "more cells than the header"),
        (",3", "no instance"),
    ],
)
def test_a_doubtful_record_is_refused(tmp_path, lines, message):
    (tmp_path / "r.csv").write_text(f"instance,record\n{lines}\n")
    with pytest.raises(InputError, match=message):
        read_records(tmp_path / "r.csv")


def test_only_valid_plans_have_gaps_and_a_rounded_record_is_met():
    rows = [
        row(objective=110, record=100),
        row(objective=96, record=100),
        row(objective=100 / 3, record=33.3333),
        row(objective=1, record=100, status="invalid"),
        row(objective=5, record=0),
    ]
    assert [r.gap_percent for r in rows] == [10, -4, 0, None, None]
    summary = summarise(rows)
    assert (summary.valid, summary.mean_gap, summary.worst_gap) == (4, 2, 10)
    assert summary.above_record == 2


def test_times_are_those_of_the_first_valid_plan_and_of_the_last_improvement():
    history = ((0.1, 50, False), (0.2, 120, True), (0.7, 100, True), (3, 100, True))
    run = row(history=history)
    assert (run.seconds_to_valid, run.seconds_to_best, run.seconds_to_reach(99)) == (0.2, 0.7, None)


def test_a_curve_is_the_mean_of_what_each_run_held_once_all_had_a_plan():
    rows = [
        row("s/a", history=((0.5, 1, False), (1, 150, True), (4, 100, True)), record=100),
        row("s/b", objective=10, history=((2, 12, True), (8, 10, True))),
        row("s/c", status="invalid"),
    ]
    curve = curves.mean_curve(rows, curves.references(rows))
    assert (curve[0], curve[-1]) == ((2, 35), (8, 0))
    assert {gap for seconds, gap in curve if 4 < seconds < 8} == {10}


@pytest.mark.parametrize("curve", [[(1, 0)], [(0.001, 900), (3e4, -7)], [(2, 0.001), (3, 0.001)]])
def test_a_chart_holds_its_points(curve):
    drawn = curves.chart("a & b", {"<x>": curve, "empty": []})
    for x, y in drawn.lines[0].points:
        assert curves.LEFT <= x <= curves.RIGHT and curves.TOP <= y <= curves.BOTTOM
    assert {"a & b", "<x>", "0%"} <= set(ElementTree.fromstring(svg(drawn)).itertext())


def three_configurations(instances, seeds):
    return [
        row(f"s/{n}", name, seed, 100 + worse * (n + 1 + seed / 10))
        for name, worse in (("good", 0), ("bad", 1), ("same", 0))
        for n in range(instances)
        for seed in range(seeds)
    ]


def test_seven_wins_of_seven_give_the_exact_p_and_seeds_do_not_inflate_it():
    wins, ties, losses = compare(three_configurations(7, 3))
    assert (wins.first, wins.second, wins.unit, wins.wins) == ("good", "bad", "instances", 7)
    assert (wins.p, wins.adjusted_p) == pytest.approx((2 / 2**7, 3 * 2 / 2**7))
    assert wins.difference < 0 < losses.difference
    assert (ties.ties, ties.p, losses.losses) == (7, 1, 7)


def test_few_instances_are_paired_by_run_and_a_valid_plan_beats_a_cheaper_invalid_one():
    assert compare(three_configurations(2, 4))[0].p == pytest.approx(2 / 2**8)
    (test,) = compare(
        [row(configuration="a"), row(configuration="b", objective=1, status="invalid")]
    )
    assert (test.wins, test.difference, test.p) == (1, None, 1)
    assert compare([row(configuration="a", seed=1), row(configuration="b", seed=2)]) == []


def test_the_page_has_the_curves_the_test_and_the_failures_and_loads_nothing():
    failed = row("s/z", "good", objective=None, status="failed", message="<img src=x>", history=())
    text = page([*three_configurations(7, 1), failed])
    assert text.count("<polyline") == 3 and "0.016" in text and "&lt;img src=x&gt;" in text
    assert not any(word in text for word in ("<img", "<script", "<link", "href", "url("))


def test_holms_correction_never_falls_as_p_rises():
    wins, _, losses = compare(three_configurations(7, 1))
    assert wins.adjusted_p == losses.adjusted_p == pytest.approx(3 * 2 / 2**7)


def test_the_time_to_the_best_plan_is_a_median():
    rows = [row(history=((seconds, 100.0, True),)) for seconds in (1, 2, 60)]
    assert summarise(rows).median_seconds_to_best == 2


def test_a_difference_is_a_share_of_the_larger_cost_and_failed_runs_are_not_paired():
    rows = [row(configuration="a", objective=80), row(configuration="b", objective=100)]
    rows += [row(configuration="a", seed=1), row(configuration="b", seed=1, status="failed")]
    (test,) = compare(rows)
    assert (test.difference, test.wins, test.ties, test.losses) == (pytest.approx(-20), 1, 0, 0)
