"""A problem's rules one by one, and the words for some that cannot all be kept."""

from dataclasses import replace

from hkdask._base.text import listed_briefly
from hkdask._model.problem import Problem
from hkdask._model.timekeeping import window_text

Rule = tuple[int, ...]  # one city, for its window, or a pair of cities in their order

_MOST_NAMED = 12


def rules_in(problem: Problem) -> list[Rule]:
    """The windows by the time that they close, and then the pairs."""
    windows = problem.instance.windows or ()
    closing = {city: window[1] for city, window in enumerate(windows) if window is not None}
    cities = sorted(closing, key=lambda city: (closing[city] is None, closing[city] or 0))
    return [*((city,) for city in cities), *problem.instance.before]


def with_only(problem: Problem, rules: list[Rule]) -> Problem:
    instance = problem.instance
    chosen = set(rules)
    windows = instance.windows and tuple(
        window if (city,) in chosen else None for city, window in enumerate(instance.windows)
    )
    before = tuple(pair for pair in instance.before if pair in chosen)
    fewer = instance._with_rules(windows if any(windows or ()) else None, before)
    return replace(problem, instance=fewer)


def conflict_message(problem: Problem, rules: list[Rule]) -> str:
    names = listed_briefly([_name_of(problem, rule) for rule in rules], _MOST_NAMED)
    if len(rules) == 1:
        return f"No route keeps the rules. This one cannot be kept, even on its own: {names}."
    return f"No route keeps the rules. These cannot all be kept: {names}."


def _name_of(problem: Problem, rule: Rule) -> str:
    instance = problem.instance
    labels = [instance.labels[city] for city in rule]
    if len(rule) == 2:
        start, end = problem.ends
        if rule[1] == start:
            return f"{labels[0]} before {labels[1]} (where the route begins)"
        if rule[0] == end and not problem.closed:
            return f"{labels[0]} (where the route ends) before {labels[1]}"
        return f"{labels[0]} before {labels[1]}"
    is_shift = problem.closed and rule[0] == problem.ends[0]
    window = instance.windows and instance.windows[rule[0]]
    assert window
    kind = "shift at" if is_shift else "window of"
    return f"the {kind} {labels[0]} ({window_text(instance._clock, window)})"
