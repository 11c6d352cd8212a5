"""What a search cannot take, though the instance is valid. None of this loads PyTorch or Warp."""

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.limits.size import size_problems
from hhc_gpu.limits.times import travel_problems
from hhc_gpu.limits.weights import scaled_weights
from hhc_gpu.model import Instance
from hhc_gpu.model.travel import Travel

__all__ = ["number_problems", "size_problems"]


def number_problems(instance: Instance) -> list[Problem]:
    """The travel times and weights that are out of the kernels' range, on any machine."""
    try:
        scaled_weights(instance)
    except InputError as error:
        return list(error.problems)
    return travel_problems(instance, Travel(instance))
