"""The form of the public benchmarks with time windows.

It has n, then n rows of a matrix, then n rows with the earliest and the latest start. The first city is the
depot. A row of the matrix includes the service time at its own city, and is both cost and time.
"""

import re

from hkdask._base.errors import InputError
from hkdask._formats.common.numbers import Number, parse_number
from hkdask._formats.common.source import check_cities
from hkdask._model.instance import Instance, count_cities

Rows = list[tuple[int, list[str]]]  # each with the number of its line

_COUNT = re.compile(r"\s*(#[^\n]*\n\s*)*\d{1,6}[ \t\r]*\n")


def benchmark_rows(text: str) -> Rows | None:
    """The rows after the count, if they are a matrix and then rows of two."""
    if not _COUNT.match(text):
        return None
    lines = enumerate(map(str.split, text.splitlines()), start=1)
    (_, [count]), *rows = [(line, words) for line, words in lines if words and words[0][0] != "#"]
    n = int(count)
    is_matrix = all(len(words) == n for _, words in rows[:n])
    return rows if 2 < n < len(rows) and is_matrix and len(rows[n][1]) == 2 else None


def parse_benchmark(rows: Rows, source: str) -> Instance:
    n = len(rows[0][1])
    check_cities(n, source)
    for line, words in rows[n:]:
        if len(words) != 2:
            raise InputError(f"{source}, line {line}: a window is two numbers, but here are {len(words)}")
    if len(rows) != 2 * n:
        raise InputError(f"{source}: there are {len(rows) - n} time windows for {count_cities(n)}")
    numbers = [[_number(word, source, line) for word in words] for line, words in rows]
    try:
        instance = Instance(numbers[:n], windows=numbers[n:])
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return instance._described(f"{count_cities(n)}, a matrix of travel times, and time windows")


def _number(word: str, source: str, line: int) -> Number:
    number = None if "," in word else parse_number(word)
    if number is None:
        raise InputError(f"{source}, line {line}: expected a number, not {word[:30]!r}")
    return number
