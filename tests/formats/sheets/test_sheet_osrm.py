"""Saved responses of OSRM's table service, with what the real service puts in them."""

import json

import pytest
from sheet_cases import folder, read, refusal, settings

POINTS = [{"location": point} for point in ([7.68, 45.07], [7.65, 45.08], [7.7, 45.05])]
SECONDS = [[0, 60, 120], [180, 0, 240], [300, 360, 0]]
MINUTES = [[0, 1, 2], [3, 0, 4], [5, 6, 0]]


def response(**keys):
    whole = {"durations": SECONDS, "sources": POINTS, "destinations": POINTS}
    return {"travel.json": json.dumps(whole | keys)}


def test_times_are_rounded_up_to_whole_minutes_but_under_the_published_rules(tmp_path):
    files = response(durations=[[0, 0.1, 60], [60.1, 0, 119.9], [90, 180, 0]])
    assert read(tmp_path, **files).distances.tolist() == [[0, 1, 1], [2, 0, 2], [2, 3, 0]]
    published = read(tmp_path, **files, settings=settings(**{"Published rules": "yes"}))
    assert published.distances[2, 0] == 1.5


def test_a_value_a_little_below_zero_is_zero(tmp_path, caplog):
    metres = [[0, -86.8, 1], [-0.1, 0, 1], [1, 1, 0]]
    instance = read(tmp_path, **response(distances=metres, durations=[[-0.3] * 3, *SECONDS[1:]]))
    assert instance.kilometres[0, 1] == instance.kilometres[1, 0] == instance.distances[0, 2] == 0
    assert "distances are a little below 0 from point 1 to point 2 and for 1 more" in caplog.text


def test_destinations_in_another_order_are_put_in_that_of_the_sources(tmp_path, caplog):
    def turned(row):
        return [*row[1:], row[0]]

    files = response(
        durations=list(map(turned, SECONDS)),
        distances=list(map(turned, SECONDS)),
        destinations=turned(POINTS),
        fallback_speed_cells=[[0, 1]],
    )
    instance = read(tmp_path, **files)
    assert (instance.distances.tolist(), instance.kilometres[1, 0]) == (MINUTES, 0.18)
    assert "no route from point 1 to point 3, and estimated" in caplog.text


def test_two_points_at_one_address_keep_their_columns(tmp_path):
    twice = [POINTS[0], POINTS[1], POINTS[1]]
    assert (
        read(tmp_path, **response(sources=twice, destinations=twice)).distances.tolist() == MINUTES
    )


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"destinations": [*POINTS[:2], {"location": [8, 45]}]}, "source 3 is none of its dest"),
        ({"destinations": POINTS[:2]}, "3 sources and 2 destinations"),
        ({"distances": [[0, -30_000, 0]] * 3}, "in its distances from point 1 to point 2"),
        ({"distances": [[0]]}, "differ in size"),
        ({"durations": [[0, None, 0]] * 3}, "no route from point 1 to point 2"),
        ({"fallback_speed_cells": [[0, 3]]}, "not pairs of a row and a column"),
        ({"fallback_speed_cells": 7}, "not pairs of a row and a column"),
    ],
)
def test_a_response_that_would_be_misread_is_refused(tmp_path, keys, said):
    assert said in refusal(folder(tmp_path, **response(**keys)))[0]
