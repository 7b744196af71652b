"""What a search does before any cut: raising the root's bound, and finding a tour to rule out edges."""

from hkdask._bounded.bounds import Bounds
from hkdask._bounded.context import Context
from hkdask._bounded.trees.candidates import is_large, raised_on_candidates
from hkdask._bounded.trees.improver import Improver
from hkdask._bounded.trees.root import Root
from hkdask._bounded.trees.start import first_root


def opening_root(bounds: Bounds, improver: Improver, context: Context) -> Root:
    opening = _Opening(bounds, improver, context)
    root = opening.proved(first_root(bounds.costs.matrix, bounds.limit, context.effort))
    if root.is_open:
        root = opening.large(root) if is_large(root.graph) else opening.small(root)
    return root.within(bounds.limit)


class _Opening:
    def __init__(self, bounds: Bounds, improver: Improver, context: Context) -> None:
        self._bounds = bounds
        self._improver = improver
        self._effort = context.effort
        self._changed = context.changed

    def proved(self, root: Root) -> Root:
        self._bounds.prove(root.lower)
        self._changed()
        return root

    def small(self, root: Root) -> Root:
        """A short ascent shows local search the promising edges."""
        root = self.proved(root.raised(self._effort, steps=28, patience=3))
        if root.is_open:
            self._improver.prefer(root)
            self._improver.kick(root.graph.n // 4)
            root = self.proved(root.within(self._bounds.limit))
        if root.is_open:
            root = self.proved(root.raised(self._effort, steps=50, patience=5))
        return root

    def large(self, root: Root) -> Root:
        """The tour comes first, since the ascent aims at its cost."""
        self._improver.prefer(root)
        self._improver.breed()
        root = self.proved(root.within(self._bounds.limit))
        if root.is_open:
            root = raised_on_candidates(root, self._bounds.incumbent, self._effort, self.proved)
        if root.is_open:
            self._improver.prefer(root)
        return root
