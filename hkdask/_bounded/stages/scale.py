"""Bounds are whole numbers too, but in finer units than costs, since penalties are fractions of a cost."""

from typing import Any, NamedTuple


class Scale(NamedTuple):
    """A cost of 1 is 2 ** shift fine units. For huge costs the shift is negative."""

    shift: int

    def fine(self, cost: Any) -> Any:
        """Rounded down, so that a sum of such weights is never too high."""
        return cost << self.shift if self.shift >= 0 else cost >> -self.shift

    def least_cost(self, bound: int) -> int:
        """The least whole cost that is not below a bound in fine units."""
        return -(-bound >> self.shift) if self.shift >= 0 else bound << -self.shift

    def slack(self, bound: Any, limit: int) -> Any:
        """How far a bound stays below a limit, which is how a store holds it."""
        return self.fine(limit) - bound

    def bound_with(self, slack: Any, limit: int) -> Any:
        """The way back. With a negative shift a stored slack may be 1 too low, so 1 is taken off."""
        return self.fine(limit) - slack - (self.shift < 0)
