import json

import pytest


@pytest.fixture
def day():
    """A small unified instance as JSON data, for a test to change."""
    return {
        "metadata": {"cost_components": {"travel_time": 1, "total_tardiness": 2}},
        "terminal_points": [{"id": "office", "distance_matrix_index": 0}],
        "services": [{"id": "wash", "default_duration": 30}, {"id": "dress"}],
        "caregivers": [
            {
                "id": name,
                "abilities": ["wash", "dress"],
                "departing_point": "office",
                "arrival_point": "office",
                "working_shift": [0, 600],
            }
            for name in ("c1", "c2", "Zoë")
        ],
        "patients": [
            {
                "id": "p1",
                "distance_matrix_index": 1,
                "time_windows": [[0, 100]],
                "required_services": [{"service": "wash"}],
            },
            {
                "id": "007",
                "distance_matrix_index": 2,
                "time_windows": [{"start": 0, "end": 200}],
                "required_services": [{"service": "wash"}, {"service": "dress", "duration": 10}],
                "synchronization": {"type": "simultaneous"},
            },
        ],
        "distances": [[0, 10, 20], [11, 0, 5], [21, 6, 0]],
    }


@pytest.fixture
def saved(tmp_path):
    """Saves bytes, text or JSON data, and gives the path."""

    def save(content, name="input.json"):
        if not isinstance(content, str | bytes):
            content = json.dumps(content, ensure_ascii=False)
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
