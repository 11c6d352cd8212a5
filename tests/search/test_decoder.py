"""The public decoder, on a day small enough to price by hand."""

import pytest
import torch

from hhc_gpu import Decoder, InputError, Instance


@pytest.fixture(scope="module")
def decoder():
    link = {"type": "sequential", "distance": [0, 5]}
    wash, dress = {"service": "wash"}, {"service": "dress"}
    needs = {"a": [wash, dress], "b": [wash], "c": [dress], "d": [wash, dress]}
    instance = Instance.model_validate(
        {
            "terminal_points": [{"id": "office", "distance_matrix_index": 0}],
            "services": [{"id": name, "default_duration": 20} for name in ("wash", "dress")],
            "caregivers": [
                {"id": name, "abilities": [name], "departing_point": "office"}
                for name in ("wash", "dress")
            ],
            "patients": [
                {
                    "id": name,
                    "distance_matrix_index": index,
                    "time_windows": [[100 if name == "c" else 0, 150]],
                    "required_services": services,
                    "synchronization": link if len(services) > 1 else None,
                }
                for index, (name, services) in enumerate(needs.items(), 1)
            ],
            "distances": [[10 * (row != column) for column in range(5)] for row in range(5)],
        }
    )
    return Decoder(instance, device="cpu")


def test_a_links_maximum_lag_delays_tasks_that_are_already_placed(decoder):
    # a's wash and b are placed by minute 40. a's dressing then comes after c, at minute 130.
    scores = decoder(torch.tensor([[0, 2, 3, 1, 4, 5]]))
    assert scores.starts.tolist() == [[125, 130, 155, 100, 185, 185]]
    assert scores.components["total_tardiness"].item() == 5 + 35 + 35
    assert scores.objective.item() == 80 + 75 + 35
    assert scores.valid.item()


def test_links_that_wait_for_each_other_make_a_tour_invalid(decoder):
    assert decoder(torch.tensor([[0, 4, 5, 1, 2, 3], [0, 1, 4, 5, 2, 3]])).valid.tolist() == [
        False,
        True,
    ]


def test_genes_choose_shifts_leave_tasks_out_and_hold_them(decoder):
    shifts = torch.tensor([[0, 1, 1, Decoder.LEFT_OUT, Decoder.OPEN, Decoder.OPEN]])
    held = torch.tensor([[7.5, 0, 0, 0, 0, 0]]) * 2
    scores = decoder(torch.arange(6)[None], shifts, not_before=held)
    assert scores.components["qualification"].item() == 1
    assert scores.starts[0, 0] == 15
    assert scores.starts[0, 3].isnan()
    assert not scores.valid.item()


@pytest.mark.parametrize(
    ("tours", "shifts", "message"),
    [
        ([0, 1, 2, 3, 4, 5], None, "shape"),
        ([[0, 1, 2]], None, "shape"),
        ([[0, 1, 2, 3, 4, 4]], None, "lacks task 5"),
        ([[0, 1, 2, 3, 4, 2**32 + 5]], None, "from 0 to 5"),
        ([[0.0, 1, 2, 3, 4, 5]], None, "integers"),
        ([[0, 1, 2, 3, 4, 5]], [[0, 0, 0, 0, 0, 2]], "from -2 to 1"),
    ],
)
def test_malformed_genes_are_refused(decoder, tours, shifts, message):
    with pytest.raises(InputError, match=message):
        decoder(torch.tensor(tours), None if shifts is None else torch.tensor(shifts))
