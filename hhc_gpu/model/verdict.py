"""What the checker says of a plan."""

from hhc_gpu.model.base import FrozenModel

UNSERVED = "unserved"


class Violation(FrozenModel):
    """A broken rule: whom it concerns, and by how much (minutes, or a count)."""

    rule: str
    amount: float
    message: str
    patient: str | None = None
    caregiver: str | None = None
    day: int | None = None


class Verdict(FrozenModel):
    """The weighted objective, the unweighted components and every broken rule."""

    objective: float
    components: dict[str, float]
    violations: tuple[Violation, ...] = ()

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def rank(self) -> tuple[int, float, float]:
        """Orders plans, best first: by broken rules, then unserved visits, then objective."""
        unserved = [v.amount for v in self.violations if v.rule == UNSERVED]
        return len(self.violations) - len(unserved), sum(unserved), round(self.objective, 6)
