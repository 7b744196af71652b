"""The kernels that bring a layer's states together by their sets."""

from typing import Any

from hkdask._base.jit import inlined, wrapped

_NONE = -1
_DONE = -2
_MIXER = 0x2545F4914F6CDD1D


@inlined
def _slot_of(sets: Any, rows: Any, table: Any, row: int) -> int:
    """The slot of the hash table that holds this row's set, or else a free one."""
    mixed = 0
    for word in sets[row]:
        mixed = wrapped(mixed ^ mixed >> 29 ^ word, _MIXER, 0)
    mixed = wrapped(mixed ^ mixed >> 32, _MIXER, 0)
    slot: int = mixed >> 32 & len(table) - 1
    while table[slot] != _NONE:
        differences = 0
        for word in range(sets.shape[1]):
            differences |= sets[rows[table[slot]], word] ^ sets[row, word]
        if not differences:
            break
        slot = slot + 1 & len(table) - 1
    return slot


def group_by_set(sets: Any, rows: Any, table: Any, following: Any, ordered: Any) -> None:
    """Write `rows` to `ordered`, a set at a time, in the order in which the sets first appear.

    `table` is room for a hash table, whose size is a power of two. `following` links the places of each set.
    """
    for slot in range(len(table)):
        table[slot] = _NONE
    for place in range(len(rows) - 1, -1, -1):
        slot = _slot_of(sets, rows, table, rows[place])
        following[place] = table[slot]
        table[slot] = place
    written = 0
    for first in range(len(rows)):
        place = first
        while place != _NONE and following[place] != _DONE:
            ordered[written] = rows[place]
            written += 1
            done = place
            place = following[done]
            following[done] = _DONE


def sort_by_bucket(rows: Any, buckets: Any, ordered: Any, starts: Any) -> None:
    """A counting sort, which keeps the order within a bucket. `starts` comes in as zeros."""
    for bucket in buckets:
        starts[bucket] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    for row in range(len(rows) - 1, -1, -1):
        starts[buckets[row]] -= 1
        place = starts[buckets[row]]
        for word in range(rows.shape[1]):
            ordered[place, word] = rows[row, word]
