"""What all parts of one solve share."""

from collections.abc import Callable
from typing import NamedTuple

from hkdask._bounded.effort import Effort
from hkdask._bounded.stages.runner import StageRunner


class Context(NamedTuple):
    effort: Effort
    runner: StageRunner
    changed: Callable[[], None]  # to be called when there may be news
    # Tests do without these, so that the sweeps have to do all the work.
    use_local_search: bool = True
    use_lp: bool = True
    most_rounds: int | None = None  # of strengthening the walks
