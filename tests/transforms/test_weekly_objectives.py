import pytest

from hhc_gpu.errors import InputError
from hhc_gpu.generators import generate
from hhc_gpu.transforms.objectives import with_objective

KEPT = {"total_extra_time": "HARD", "total_tardiness": 3, "unscheduled_visits": 7, "moved_time": 2}


@pytest.mark.parametrize(
    ("objective", "weights"),
    [
        ("travel", {"travel_time": 1}),
        ("minmax", {"max_utilisation": 1e8, "travel_time": 1}),
        ("maxmin", {"min_utilisation": 1e8}),
    ],
)
def test_rules_stay_and_other_costs_go(objective, weights):
    instance = generate("day", 2).with_weights(KEPT | {"travel_time": 5, "loyalty": 4})
    assert with_objective(instance, objective).metadata.cost_components == KEPT | weights


def test_a_hard_weight_outranks_the_objective():
    instance = generate("day", 2).with_weights({"travel_time": "HARD"})
    assert with_objective(instance, "minmax").weights["travel_time"] == "HARD"


def test_utilisation_needs_hours():
    instance = generate("day", 2)
    staff = tuple(c.model_copy(update={"working_shift": None}) for c in instance.caregivers)
    instance = instance.model_copy(update={"caregivers": staff})
    with pytest.raises(InputError, match="no caregiver has any"):
        with_objective(instance, "maxmin")
    assert with_objective(instance, "travel").weights["travel_time"] == 1


@pytest.mark.parametrize(("kind", "warned"), [("recurring", True), ("care-plans", False)])
def test_minmax_warns_of_optional_visits(kind, warned, caplog):
    with_objective(generate(kind, 2), "minmax")
    assert ("left out" in caplog.text) == warned
