"""What a search does before any cut: raising the root's bound, and finding a tour to rule out edges."""

from hkdask._bounded.bounds import Bounds
from hkdask._bounded.context import Context
from hkdask._bounded.trees.candidates import LARGE, raised_on_candidates
from hkdask._bounded.trees.improver import Improver
from hkdask._bounded.trees.root import Root
from hkdask._bounded.trees.start import first_root

_CLOSE = 0.02  # a tour with so small a gap is good enough to begin with
_BREEDING_SECONDS = 5e-7  # at most, for each pair of cities


def opening_root(bounds: Bounds, improver: Improver, context: Context) -> Root:
    opening = _Opening(bounds, improver, context)
    root = opening.large() if len(bounds.weights) > LARGE else opening.small()
    return root.within(bounds.limit)


class _Opening:
    def __init__(self, bounds: Bounds, improver: Improver, context: Context) -> None:
        self._bounds = bounds
        self._improver = improver
        self._effort = context.effort
        self._changed = context.changed

    def _proved(self, root: Root) -> Root:
        self._bounds.prove(root.lower)
        self._changed()
        return root

    def small(self) -> Root:
        """A short ascent shows local search the promising edges."""
        bounds = self._bounds
        root = self._proved(first_root(bounds.costs.matrix, bounds.limit, self._effort))
        if root.is_open:
            root = self._proved(root.raised(self._effort, steps=28, patience=3))
        if root.is_open:
            self._improver.prefer(root)
            self._improver.kick(root.graph.n // 4)
            root = self._proved(root.within(bounds.limit))
        if root.is_open:
            root = self._proved(root.raised(self._effort, steps=50, patience=5))
        return root

    def large(self) -> Root:
        """A good tour comes first, since the ascent aims at its cost."""
        bounds = self._bounds
        effort = self._effort
        effort.check()
        root = first_root(bounds.costs.matrix, bounds.limit, effort, assigned=self._improver.patch)
        root = self._proved(root.within(bounds.limit))
        if root.is_open:
            self._improver.prefer(root)
        if root.is_open and root.slack > _CLOSE * root.bound:
            self._improver.breed(_BREEDING_SECONDS * root.graph.n**2)
            root = self._proved(root.within(bounds.limit))
        if root.is_open:
            root = raised_on_candidates(root, bounds.incumbent, effort, self._proved)
        if root.is_open:
            self._improver.prefer(root)
        return root
