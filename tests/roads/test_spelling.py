"""Names that differ must have different keys, since equal keys are taken without asking."""

import pytest

from hhc_gpu.formats.roads.spelling import number_keys, street_keys, town_keys


@pytest.mark.parametrize(
    ("keys", "one", "other"),
    [
        (street_keys, "Mill Road", "Mill Lane"),
        (street_keys, "North Street", "South Street"),
        (street_keys, "Bergweg", "Berggasse"),
        (street_keys, "Bauerstraße", "Baurstraße"),  # Only `ü` may be typed as `u` or `ue`.
        (street_keys, "5th Avenue", "15th Avenue"),
        (street_keys, "かわ通り", "がわ通り"),
        (street_keys, "राम मार्ग", "रोम मार्ग"),
        (number_keys, "1-2", "12"),
        (number_keys, "12a", "12"),
        (town_keys, "Bad Berg", "Bad Burg"),
    ],
)
def test_different_names_stay_apart(keys, one, other):
    assert keys(one) and keys(one).isdisjoint(keys(other))
