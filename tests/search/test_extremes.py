"""Legal instances at the edges of what the engine's tables and shortlists hold."""

import numpy as np
import pytest
import torch

from hhc_gpu import Decoder, InputError, Instance, solve


def town(patients, caregivers=1, minutes=10, hours=None, **keys):
    size = len(patients) + 1
    return Instance.model_validate(
        {
            "terminal_points": [{"id": "office", "distance_matrix_index": 0, "location": (0, 0)}],
            "services": [{"id": "care", "default_duration": 20}],
            "caregivers": [
                {"id": f"c{n}", "abilities": ["care"], "departing_point": "office", **(hours or {})}
                for n in range(caregivers)
            ],
            "patients": [
                {"id": f"p{n}", "distance_matrix_index": n, "required_services": team(1), **own}
                for n, own in enumerate(patients, 1)
            ],
            "distances": minutes * (1 - np.eye(size)),
            **keys,
        }
    )


def team(size):
    return [{"service": "care", "caregivers": size}]


@pytest.mark.parametrize("size", [3, 4, 9, 32])
def test_a_team_that_needs_every_caregiver_is_served(size):
    result = solve(
        town([{"required_services": team(size)}, {}, {}], size), generations=0, device="cpu"
    )
    assert result.valid
    assert result.objective == 20 * size + 20


def test_limits_beyond_32_bits_do_not_bind():
    shifts = [{"day": day, "start": 0, "end": 600, "max_time": 80_000} for day in range(28)]
    instance = town([{"max_visits_per_day": 10**10}], hours={"shifts": shifts}, days=28)
    assert solve(instance, generations=0, device="cpu").objective == 20


def test_a_route_of_roads_that_do_not_exist_has_no_negative_cost():
    decoder = Decoder(town([{}] * 25, minutes=100_000), device="cpu")
    scores = decoder(torch.arange(25)[None])
    assert scores.components["travel_time"].item() > 500_000
    assert not scores.valid.item()


def test_a_far_visit_is_never_dearer_than_leaving_it_out():
    weights = {"cost_components": {"travel_distance": 1}}
    instance = town([{}], kilometres=[[0, 90_000], [90_000, 0]], metadata=weights)
    assert solve(instance, generations=0, device="cpu").objective == 180_000


def test_an_estimate_of_months_of_driving_is_refused():
    estimate = {"speed_kmh": 1, "detour_factor": 10}
    instance = town([{"location": (90, 0)}], distances=None, travel_estimate=estimate)
    with pytest.raises(InputError, match="minutes apart"):
        solve(instance, generations=0, device="cpu")
