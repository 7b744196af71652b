"""The walks' bound on all routes. Each round makes the walks more like routes, and raises their penalties."""

import numpy as np

from hkdask._base.jit import compiled
from hkdask._bounded.bounds import Bounds
from hkdask._bounded.context import Context
from hkdask._bounded.costs.encoding import MISSING
from hkdask._bounded.network.network import Rules, mirrored, tightened, with_end
from hkdask._bounded.network.tighten import Network
from hkdask._bounded.stages.scale import Scale
from hkdask._bounded.walks.arcs import core_of, join
from hkdask._bounded.walks.ascent import Ascent
from hkdask._bounded.walks.bound import WalkBound, walk_bound
from hkdask._bounded.walks.cuts import Separator
from hkdask._bounded.walks.kernels.arrays import MEMORY_BITS, NO_COST
from hkdask._bounded.walks.kernels.memory import forbid_returns
from hkdask._bounded.walks.keys import with_narrow_windows, with_pairs, worth_of_order, wrong_order
from hkdask._bounded.walks.labeller import Labeller
from hkdask._bounded.walks.levels import Levels, levels_of
from hkdask._bounded.walks.neighbourhoods import first_neighbourhoods
from hkdask._bounded.walks.penalties import WEIGHT_BITS, Penalties, Priced, priced
from hkdask._bounded.walks.start import by_assignment, by_lp

_TICKS_PER_LEG = 16
_MOST_TICKS_PER_CITY = 100
_MOST_CITY_TICKS = 30_000_000  # a labeller has four bytes for each city and tick

_BYTES_PER_LABEL = 1000  # that the next round may need, for each of the last

# Neighbours that a city may gain for each step of strength. With pairs alone, keys pay better.
_MEMBERS_WITH_WINDOWS = 2
_MEMBERS_WITH_PAIRS = 0.6

_STEPS = 30
_STEP_SECONDS = 6e-5  # beside the labelling
_TARGET = 0.5  # a first step aims to gain this share of the gap,
_MOST_GAP = 0.3  # but a gap counts only up to this share of the bound
_GROWING_STEPS = 0.75  # of all steps. In the others the neighbourhoods stay as they are
_CUT_EVERY = 10
_CUTS_AT_ONCE = 15
_ENOUGH_FLOW = 0.85
# The LP's duals are a sharp corner from which steps only lose. So the ascent starts on the way back to the
# assignment's duals: by this share, or less if that would lose more than so many times the gap.
_BACK_OFF = 0.4
_MOST_LOSS = 1.25
_MISLED = 0.3  # by so much of its gain, a bound on the core may fall on all arcs
_WORTH_LOSING = 0.25  # of the gap: a sweep is better off with stronger walks, even at a lower root


class WalkRoot:
    """Its network always has every route within the limit, or one that is as good."""

    def __init__(self, rules: Rules, network: Network, bounds: Bounds, context: Context) -> None:
        self._rules = rules
        self._bounds = bounds
        self._context = context
        self._effort = context.effort
        self._costs = with_end(bounds.costs.matrix, MISSING)
        is_arc = network.is_arc & (self._costs != MISSING) & (self._costs <= bounds.limit)
        self._network = network._replace(is_arc=is_arc)
        self.scale = Scale(WEIGHT_BITS - max(bounds.limit, 0).bit_length())
        self._weights = self.scale.fine(self._costs * is_arc)
        self._assigned = by_assignment(self._weights, self._network, self._effort)

        self._least_grain = max(int(self._assigned.typical_time / _TICKS_PER_LEG), 1)
        self._neighbourhoods = first_neighbourhoods(self._weights, self._network)
        self._keys: list[int] = []
        self._strength = 1  # it limits the neighbourhoods and the keys
        self._misses = np.ones(len(is_arc))  # of each city, by the last round's walks
        self._wrong = np.zeros(is_arc.shape)  # how often they had two cities in the wrong order
        self._core: np.ndarray | None = None  # the arcs on which the ascent looks for walks, if not all

        self._penalties = self._assigned.penalties  # where the next ascent starts
        self._value = -NO_COST  # the bound with those, in fine units
        self.sweep_bounds: list[WalkBound] = []  # from the start, and perhaps from the end
        self.rounds = 0
        self.gain = 1.0  # the share of the gap that a round has closed of late
        self.labels = 0  # of the last pass over all arcs

    @property
    def gap(self) -> int:
        """Of the sweeps' bound, in fine units."""
        return int(self.scale.slack(self.sweep_bounds[0].root, self._bounds.limit))

    @property
    def can_grow(self) -> bool:
        """Whether there is memory for the labels of another round."""
        return self._context.runner.room.holds(_BYTES_PER_LABEL * self.labels)

    def keep_arcs(self, is_useful: np.ndarray) -> None:
        self._narrow(self._network._replace(is_arc=self._network.is_arc & is_useful))

    def run_round(self) -> None:
        if self.rounds == 0:
            self._value = self._prove_with(self._penalties)
        elif self.rounds == 1 and self._context.use_lp:
            self._start_from_the_lp()
        else:
            self._ascend()
        self.rounds += 1

    def _separator(self) -> Separator:
        return Separator(self._network.precedes, self._rules.pairs, self._effort)

    def _start_from_the_lp(self) -> None:
        upper = self.scale.fine(self._bounds.upper)
        duals = by_lp(self._weights, self._network, self._separator(), self._assigned, upper, self._effort)
        value = self._prove_with(duals)
        if value <= self._value or self._bounds.is_closed:
            return
        back = min(_BACK_OFF, _MOST_LOSS * (upper - value) / (value - self._value))
        of_city = back * self._penalties.of_city + (1 - back) * duals.of_city
        self._penalties = Penalties(of_city, duals.cuts, (1 - back) * duals.of_cut)
        self._value = int(back * self._value + (1 - back) * value)
        self.gain = 0.5

    def _ascend(self) -> None:
        self._add_keys()
        ascent = self._steps()
        if self._bounds.is_closed:
            return
        self._misses = ascent.misses
        value = self._prove_with(ascent.best)

        gap = max(self.scale.slack(self._value, self._bounds.limit), 1)
        promised = ascent.bound - self._value
        gained = max(value - self._value, promised / 2, 0)
        self.gain = 0.35 * self.gain + 0.65 * min(gained / gap, 1)
        if ascent.bound - value <= max(_MISLED * promised, _MISLED * gap / 10):
            self._strength += 1
        if value > self._value:
            self._penalties = ascent.best
            self._value = value

    def _add_keys(self) -> None:
        network = self._network
        self._keys = with_narrow_windows(network, self._keys, self._misses, self._strength)
        if len(self._rules.pairs):
            worth = worth_of_order(network, self._weights, self._wrong)
            self._keys = with_pairs(network, self._keys, self._rules.pairs, worth, self._strength)

    def _steps(self) -> Ascent:
        """They also grow the neighbourhoods and add cuts, wherever the cheapest walk is not a route."""
        bounds = self._bounds
        network = self._network
        if self._core is not None:
            network = network._replace(is_arc=self._core & network.is_arc)
        labeller = self._labeller(network, levels_of(network, self._keys), is_backward=True)
        separator = self._separator()
        ascent = Ascent(self._penalties, self._first_target())
        growth = _MEMBERS_WITH_WINDOWS if self._rules.is_timed else _MEMBERS_WITH_PAIRS
        most_members = min(MEMORY_BITS, 1 + int(growth * self._strength))
        self._wrong[:] = 0
        for step in range(1, _STEPS + 1):
            value, walk = self._cheapest(labeller, priced(self._weights, ascent.now), self._core is None)
            if bounds.is_closed or value == NO_COST:
                break
            if ascent.step(value, walk) and self._rules.are_kept_by(walk[:-1]):
                bounds.offer(walk[:-1].copy())
            if value > self.scale.fine(bounds.upper):
                break
            self._effort.work += _STEP_SECONDS
            if len(self._rules.pairs):
                self._wrong += wrong_order(network.precedes, walk)
            if step <= _GROWING_STEPS * _STEPS:
                precedes = labeller.network.precedes
                compiled(forbid_returns)(self._neighbourhoods, precedes, walk[::-1].copy(), most_members)
            if step % _CUT_EVERY == 0 and step < _STEPS:
                cuts = separator.broken_cuts(ascent.usage, _ENOUGH_FLOW, ascent.now.cuts, _CUTS_AT_ONCE)
                ascent.add_cuts(cuts)
        return ascent

    def _first_target(self) -> float:
        lightest = np.where(self._network.is_arc, self._weights, self._weights.max()).min(axis=1)
        size = max(self._value - int(lightest[:-1].sum()), self._value / 10, self.scale.fine(1))
        return _TARGET * float(min(self.scale.fine(self._bounds.upper) - self._value, _MOST_GAP * size))

    def _labeller(self, network: Network, levels: Levels, is_backward: bool) -> Labeller:
        n = len(network.time)
        span = int(network.latest[-1] - network.earliest[0])
        most_ticks = min(_MOST_TICKS_PER_CITY * n, _MOST_CITY_TICKS // n)
        grain = max(self._least_grain, span // most_ticks)
        if is_backward:
            return Labeller(
                mirrored(network), levels.mirrored(), n - 1, grain, self._neighbourhoods, self._context
            )
        return Labeller(network, levels, 0, grain, self._neighbourhoods, self._context)

    def _cheapest(self, backward: Labeller, prices: Priced, has_all_arcs: bool) -> tuple[int, np.ndarray]:
        """The cheapest walk and its value. That is a bound on all routes only if no arc was left out."""
        grain = backward.graph.grain
        cost, walk = backward.cheapest(prices.prices.T.copy())
        if backward.graph.grain > grain:  # it had too many labels, and so would the next
            self._least_grain = backward.graph.grain
        value = NO_COST if cost == NO_COST else cost + prices.total
        if has_all_arcs:
            self._bounds.prove(min(self.scale.least_cost(value), self._bounds.limit + 1))
        self._context.changed()
        return value, walk

    def _prove_with(self, penalties: Penalties) -> int:
        """The bound on all arcs. Its tables rule out more arcs, and serve the sweeps."""
        bounds = self._bounds
        prices = priced(self._weights, penalties)
        levels = levels_of(self._network, self._keys)
        backward = self._labeller(self._network, levels, is_backward=True)
        value, _ = self._cheapest(backward, prices, has_all_arcs=True)
        self.labels = backward.count
        if bounds.is_closed:
            return value
        labellers = [backward]
        if bounds.incumbent is not None:
            forward = self._labeller(self._network, levels, is_backward=False)
            forward.cheapest(prices.prices)
            labellers.append(forward)
            self._drop_arcs(forward, backward, prices, bounds.incumbent)
        if not self.sweep_bounds or value > self.sweep_bounds[0].root - _WORTH_LOSING * self.gap:
            self.sweep_bounds = [
                walk_bound(
                    self._network, self._costs, levels, prices.whole, each, self.scale, bounds.limit, value
                )
                for each in labellers
            ]
        return value

    def _drop_arcs(
        self, forward: Labeller, backward: Labeller, prices: Priced, incumbent: np.ndarray
    ) -> None:
        """Keep the arcs and the times that walks within the limit use."""
        most = self.scale.fine(self._bounds.limit) - prices.total
        network, through = join(forward, backward, prices.prices, most, self._effort)
        self._narrow(network)
        self._core = core_of(self._network.is_arc, through, incumbent, self._core)

    def _narrow(self, network: Network) -> None:
        narrowed = tightened(network, self._effort)
        if narrowed is None:
            self._bounds.prove(self._bounds.limit + 1)
        else:
            self._network = narrowed
