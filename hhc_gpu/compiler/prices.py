"""Weights as whole prices on the kernels' units."""

from hhc_gpu.limits.weights import ScaledWeights, scaled_weights
from hhc_gpu.model import Instance


class Prices(ScaledWeights):
    def matters(self, *names: str) -> bool:
        return any(self.price[name] or self.hard[name] for name in names)

    def surcharge(self, amount: float) -> int:
        """An amount of `model.importance` as a price."""
        return round(amount * self.surcharge_scale) if amount else 0


def prices(instance: Instance) -> Prices:
    return Prices(**vars(scaled_weights(instance)))
