"""Weights as whole prices on the kernels' units."""

from hhc_gpu.limits.weights import ScaledWeights, scaled_weights
from hhc_gpu.model import Instance
from hhc_gpu.model.travel import Travel


class Prices(ScaledWeights):
    def matters(self, *names: str) -> bool:
        return any(self.price[name] or self.hard[name] for name in names)


def prices(instance: Instance, travel: Travel) -> Prices:
    return Prices(**vars(scaled_weights(instance, travel)))
