from planted import planted

from hhc_gpu import check
from hhc_gpu.model.validation import problems


def test_the_planted_plans_are_valid():
    for seed in range(300):
        instance, plan = planted(seed)
        assert problems(instance) == [], seed
        assert check(instance, plan).violations == (), seed
