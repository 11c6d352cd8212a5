import pytest

from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.generators import KINDS, generate
from hhc_gpu.model.validation import problems
from hhc_gpu.settings import Decomposition, Settings
from hhc_gpu.solving import solve
from hhc_gpu.transforms.clusters import decompose

ANSWERS = {"y": True, "n": False}


def week(caregivers, patients, **keys):
    """Caregivers have 100 minutes. Each letter is a trait: yes, no, or - for no preference."""
    return instance_from(
        {
            "terminal_points": [{"id": "office", "distance_matrix_index": 0}],
            "services": [{"id": "care"}],
            "caregivers": [
                {
                    "id": f"c{n}",
                    "abilities": ["care"],
                    "departing_point": "office",
                    "max_time": 100,
                    "traits": [f"t{t}" for t, letter in enumerate(traits) if letter == "y"],
                }
                for n, traits in enumerate(caregivers)
            ],
            "patients": [
                {
                    "id": f"p{n}",
                    "distance_matrix_index": 0,
                    "required_services": [{"service": "care", "duration": minutes}],
                    "strict_preferences": {
                        f"t{t}": ANSWERS[letter] for t, letter in enumerate(wishes) if letter != "-"
                    },
                }
                | dict(*more)
                for n, (wishes, minutes, *more) in enumerate(patients)
            ],
            "distances": [[0]],
        }
        | keys
    )


def members(instance, **settings):
    parts = decompose(instance, Decomposition(**settings))
    return sorted(" ".join(one.id for one in (*p.caregivers, *p.patients)) for p in parts)


def test_patients_follow_the_caregivers_who_match():
    instance = week(["yyy", "nnn", "yyn", "nnn"], [("nn-", 10), ("yyy", 10), ("y--", 10)])
    assert members(instance) == ["c0 c2 p1 p2", "c1 c3 p0"]


def test_more_neighbours_outvote_the_nearest():
    instance = week(["yyyy", "nnnn", "nnnn"], [("yyy-", 10), ("nnnn", 10)])
    assert members(instance) == ["c0 p0", "c1 c2 p1"]
    assert members(instance, neighbours=3) == ["c0 c1 c2 p0 p1"]


def test_an_overloaded_cluster_sheds_its_least_satisfied_patient():
    instance = week(["yyy", "nnn"], [("yyy", 30), ("yyn", 40), ("yyy", 30), ("nnn", 10)])
    assert members(instance, max_load=1) == ["c0 p0 p1 p2", "c1 p3"]
    assert members(instance, max_load=0.9) == ["c0 p0 p2", "c1 p1 p3"]


def test_of_equally_satisfied_patients_the_shortest_goes():
    assert members(week(["y", "n"], [("y", 70), ("y", 30)])) == ["c0 p0", "c1 p1"]


def test_overload_passes_on_to_a_third_cluster():
    instance = week(["yy", "yn", "nn"], [("yy", 60), ("yy", 50), ("yn", 60)])
    assert members(instance, clusters=3) == ["c0 p0", "c1 p2", "c2 p1"]


def test_caregivers_without_patients_join_the_nearest_cluster():
    instance = week(["yyy", "nnn", "nny"], [("yyy", 10), ("nnn", 10)])
    assert members(instance, clusters=3) == ["c0 p0", "c1 c2 p1"]


def test_overload_everywhere_is_a_warning(caplog):
    assert members(week(["y", "n"], [("y", 95), ("n", 95)])) == ["c0 p0", "c1 p1"]
    assert "booked past 90%" in caplog.text


@pytest.mark.parametrize("caregivers", [["y"], ["y", "y"]])
def test_caregivers_who_are_alike_stay_whole(caregivers):
    instance = week(caregivers, [("y", 10)])
    assert decompose(instance, Decomposition()) == [instance]


def test_parts_name_nobody_outside_them():
    keys = {"preferred_caregivers": ["c0", "c1"], "pins": [{"caregiver": "c1"}]}
    patients = [("y", 10, keys), ("n", 10, {"incompatible_caregivers": ["c0"]})]
    baseline = {"stops": [{"patient": "p0", "service": "care", "start": 0, "caregiver": "c1"}]}
    parts = decompose(week(["y", "n"], patients, baseline=baseline), Decomposition())
    assert [problems(part) for part in parts] == [[], []]
    assert sorted(len(part.baseline.stops) for part in parts) == [0, 1]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("clusters", [2, 5, 1000])
def test_parts_hold_everyone_once(kind, clusters):
    instance = generate(kind, 30, 1)
    parts = decompose(instance, Decomposition(clusters=clusters))
    assert all(part.patients and part.caregivers and not problems(part) for part in parts)
    for key in ("patients", "caregivers"):
        found = [one.id for part in parts for one in getattr(part, key)]
        assert sorted(found) == sorted(one.id for one in getattr(instance, key))


def test_the_joined_plan_is_repaired_across_clusters():
    # Both want c0 at the same time, so their cluster alone cannot serve them.
    fixed = {"time_windows": [(600, 600)]}
    weights = {"strict_preferences": 1, "total_tardiness": "HARD"}
    patients = [("y", 20, fixed), ("y", 30, fixed), ("n", 10)]
    instance = week(["y", "n"], patients, metadata={"cost_components": weights})
    assert members(instance) == ["c0 p0 p1", "c1 p2"]
    result = solve(instance, Settings(decompose=True), generations=0, threads=1, device="cpu")
    assert (result.valid, result.objective) == (True, 20)
