"""The table of walks home as the bound of a sweep."""

from typing import Any, NamedTuple

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.network.network import mirrored
from hkdask._bounded.network.tighten import Network
from hkdask._bounded.stages.bound import Arrays, Ending
from hkdask._bounded.stages.layer import as_words, sliced
from hkdask._bounded.stages.scale import Scale
from hkdask._bounded.walks.kernels.arrays import Credits, Moves, Neighbourhoods, States, Table, empty_states
from hkdask._bounded.walks.kernels.stage import extend
from hkdask._bounded.walks.labeller import Labeller
from hkdask._bounded.walks.levels import Levels
from hkdask._bounded.walks.penalties import Penalties

_STEP_SECONDS = 1.25e-8  # as the kernel counts them
_BRANCH_SECONDS = 2e-8
_PARTS: dict[str, Any] = {
    "moves": Moves,
    "credits": Credits,
    "neighbourhoods": Neighbourhoods,
    "table": Table,
}


class WalkBound(NamedTuple):
    """A `Bound`. A state's bound is one look at a table."""

    moves: Moves
    credits: Credits
    neighbourhoods: Neighbourhoods
    table: Table  # the walks to the far end, without the penalty of the city that they begin at
    is_backward: bool  # whether its paths begin at the route's end
    scale: Scale
    limit: int
    root: int  # the bound of the empty path

    @property
    def _ends(self) -> tuple[int, int]:
        """Where its paths begin, and where they have to get to."""
        last = len(self.moves.time) - 1
        return (last, 0) if self.is_backward else (0, last)

    @property
    def stages(self) -> int:
        return len(self.moves.time) - 2

    def within(self, limit: int) -> "WalkBound":
        return self._replace(limit=limit)

    def first_layer(self) -> States:
        first, _ = self._ends
        cities = np.arange(len(self.moves.time))
        state = empty_states(self.moves.heads.shape[1], 1)
        state.left[0] = as_words((cities > 0) & (cities < cities[-1]))
        state.last[0] = first
        state.parent[0] = 0
        state.bound[0] = self.root
        state.branches[0] = self.stages
        state.cost[0] = 0
        state.time[0] = self.moves.earliest[first]
        state.credit[0] = self.credits.of_city.sum() + self.credits.of_cut.sum()
        state.level[0] = len(self.moves.level_after) - 1 if self.is_backward else 0
        return state

    def advance(self, piece: States) -> tuple[States, int]:
        children = empty_states(piece.left.shape[1], int(piece.branches.sum()))
        parts = self.moves, self.credits, self.neighbourhoods, self.table
        count, steps = compiled(extend)(*parts, self.scale.shift, self.limit, piece, children)
        return sliced(children, 0, count), steps

    def evaluation_seconds(self, stage: int) -> float:
        return _STEP_SECONDS

    def branch_seconds(self, stage: int) -> float:
        return _BRANCH_SECONDS

    def ending(self, layer: States) -> Ending | None:
        """The table's times are rounded, so the way home is checked here."""
        moves = self.moves
        _, end = self._ends
        has_arc = moves.heads[layer.last, end >> 6] >> (end & 63) & 1
        rows = np.flatnonzero(has_arc & (layer.time + moves.time[layer.last, end] <= moves.latest[end]))
        if not len(rows):
            return None
        totals = layer.cost[rows].astype(object) + moves.cost[layer.last[rows], end]  # which cannot overflow
        return Ending(int(rows[totals.argmin()]), [], int(totals.min()))

    def as_tour(self, path: list[int]) -> np.ndarray:
        return np.array([0, *(reversed(path) if self.is_backward else path)])

    def described(self) -> dict[str, Any]:
        return {"bound": "walks", "root": self.root, "backward": self.is_backward}

    def arrays(self) -> Arrays:
        return {
            f"{part}_{name}": array
            for part in _PARTS
            for name, array in getattr(self, part)._asdict().items()
        }

    def layer_arrays(self, layer: States) -> Arrays:
        return layer._asdict()


def restored(about: dict[str, Any], arrays: Arrays) -> tuple[WalkBound, States]:
    parts = {
        part: kind._make(arrays[f"{part}_{name}"] for name in kind._fields) for part, kind in _PARTS.items()
    }
    scale = Scale(about["shift"])
    bound = WalkBound(
        **parts, is_backward=about["backward"], scale=scale, limit=about["limit"], root=about["root"]
    )
    return bound, States._make(arrays[name] for name in States._fields)


def walk_bound(
    network: Network,
    costs: np.ndarray,
    levels: Levels,
    penalties: Penalties,
    labeller: Labeller,
    scale: Scale,
    limit: int,
    root: int,
) -> WalkBound:
    """For paths that run against the labeller's walks, whose last pass was with these whole penalties."""
    cuts = penalties.cuts
    table = labeller.table()
    if labeller.is_backward:
        moves = _moves_of(network, costs, levels)
        credits = _credits_of(penalties, cuts.cities, cuts.is_entry)
        of_node = np.tile(penalties.of_city, len(levels.after))
        table = table._replace(cost=table.cost + of_node.repeat(np.diff(table.starts)))
    else:
        moves = _moves_of(mirrored(network), costs.T.copy(), levels.mirrored())
        credits = _credits_of(penalties, cuts.back_cities, cuts.back_is_entry)
    neighbourhoods = Neighbourhoods._make(map(np.copy, labeller.neighbourhoods))
    return WalkBound(moves, credits, neighbourhoods, table, not labeller.is_backward, scale, limit, root)


def _moves_of(network: Network, costs: np.ndarray, levels: Levels) -> Moves:
    never = np.iinfo(np.int64).max
    last_start = np.where(network.precedes.T, never, network.latest - network.soonest)
    np.fill_diagonal(last_start, never)
    urgent = last_start.argsort(axis=1)
    return Moves(
        cost=costs,
        time=network.time,
        earliest=network.earliest,
        latest=network.latest,
        heads=as_words(network.is_arc),
        preceding=as_words(network.precedes.T),
        urgent=urgent.astype(np.int16),
        urgent_time=np.take_along_axis(last_start, urgent, axis=1),
        level_after=levels.after,
    )


def _credits_of(penalties: Penalties, cut_cities: np.ndarray, is_entry: np.ndarray) -> Credits:
    rows = np.flatnonzero(penalties.of_cut)
    cut_cities = cut_cities[rows]
    cuts, cities = cut_cities.nonzero()
    lists = 2 * cities + is_entry[rows][cuts]
    order = lists.argsort(kind="stable")
    starts = np.searchsorted(lists[order], np.arange(2 * len(penalties.of_city) + 1))
    return Credits(penalties.of_city, penalties.of_cut[rows], as_words(cut_cities), starts, cuts[order])
