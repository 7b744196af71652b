"""What all parts of one solve share."""

from collections.abc import Callable
from typing import NamedTuple

from hkdask._bounded.effort import Effort
from hkdask._bounded.stages.runner import StageRunner


class Context(NamedTuple):
    effort: Effort
    runner: StageRunner
    changed: Callable[[], None]  # to be called when there may be news
    work_before_lp: float = 0.0  # sweeps get so much, if the LP's kernels would be loaded for one solve alone
    # Tests do without these, so that the sweeps have to do all the work.
    use_local_search: bool = True
    use_lp: bool = True
    most_rounds: int | None = None  # of strengthening the walks
