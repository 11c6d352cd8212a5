"""A record belongs to one problem, so every key that changes the problem changes its hash."""

from pathlib import Path

from hhc_gpu import formats
from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.sweeping.records import fingerprint

WEEK = formats.read(Path(__file__).parents[1] / "formats" / "version_1" / "week.json")


def hashed(metadata=(), caregiver=(), patient=(), **keys):
    data = WEEK.model_dump()
    data["metadata"] |= dict(metadata)
    data["caregivers"][0].update(caregiver)
    data["patients"][0].update(patient)
    return fingerprint(instance_from(data | keys))


def test_an_instance_of_the_first_release_keeps_its_hash():
    assert hashed() == "b91216ef2ad117b2"
    assert hashed(format_version=2, patient={"instructions": "Side door"}) == hashed()
    assert hashed(metadata={"published_rules": WEEK.keeps_published_rules}) == hashed()


def test_each_new_key_gives_another():
    walker = {"transport": "foot"}
    hashes = [
        hashed(),
        hashed(metadata={"priorities": "balanced"}),
        hashed(metadata={"priorities": "continuity"}),
        hashed(metadata={"published_rules": not WEEK.keeps_published_rules}),
        hashed(kilometres=WEEK.distances),
        hashed(caregiver=walker),
        hashed(caregiver=walker, travel_estimate={"walking_speed_kmh": 3}),
        hashed(caregiver=walker, walking_distances=WEEK.distances * 2),
        hashed(caregiver=walker, walking_distances=WEEK.distances * 3),
        hashed(caregiver={"absences": [{"day": 1}]}),
        hashed(patient={"time_between_visits": 30}),
        hashed(history={"work": [{"caregiver": "c1", "days_in_a_row": 2}]}),
    ]
    assert len(set(hashes)) == len(hashes)
