"""What a sweep asks of a bound."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from hkdask._bounded.stages.scale import Scale

Arrays = dict[str, np.ndarray]


class Ending(NamedTuple):
    """The best way home from the last layer."""

    row: int  # of the state that it starts from
    cities: list[int]  # that it still visits
    cost: int  # of the whole tour


class Bound(Protocol):
    """A way to extend paths and leave out the hopeless ones. It is a value, which workers get a copy of.

    The promise on which every proof rests: if some tour costs `limit` or less, then one of the best tours
    passes through a state of every layer, and that state's `bound` is not above the tour's cost. Only a
    sweep's width can lose it.
    """

    @property
    def limit(self) -> int: ...

    @property
    def scale(self) -> Scale: ...

    @property
    def stages(self) -> int: ...

    def within(self, limit: int) -> "Bound":
        """The same for a lower limit."""

    def first_layer(self) -> Any:
        """The empty path, unless it is hopeless."""

    def advance(self, piece: Any) -> tuple[Any, int]:
        """The hopeful children of some whole sets of a layer, and how often the bound was evaluated.

        It changes nothing, and what one set yields does not depend on the others.
        """

    def evaluation_seconds(self, stage: int) -> float:
        """The work of one evaluation."""

    def branch_seconds(self, stage: int) -> float:
        """The work that one branch of a state typically makes."""

    def ending(self, layer: Any) -> Ending | None: ...

    def as_tour(self, path: list[int]) -> np.ndarray:
        """From all the cities that a sweep's path adds, in their order."""

    def described(self) -> dict[str, Any]:
        """For a store's record."""

    def arrays(self) -> Arrays:
        """For a store. They do not change during a sweep."""

    def layer_arrays(self, layer: Any) -> Arrays:
        """For a store."""
