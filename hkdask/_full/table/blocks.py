"""How a layer is cut into blocks, and a block into pieces. docs/design.md has the picture."""

from dataclasses import dataclass
from math import comb
from typing import NamedTuple

from hkdask._full.table.subsets import close_gap, members, open_gap, rank, unrank

FORWARD, BACKWARD = 0, 1
BODY = -1


class Block(NamedTuple):
    """The sets of `layer` cities whose top bits are `prefix`, in the forward or the backward sweep."""

    side: int
    layer: int
    prefix: int


class Piece(NamedTuple):
    """Columns of one block, a row each: that of one prefix `city`, or (BODY) those of all free cities."""

    side: int
    layer: int
    prefix: int
    city: int

    @property
    def block(self) -> Block:
        return Block(self.side, self.layer, self.prefix)


@dataclass(frozen=True)
class Layout:
    """The blocks of a problem with `cities` cities besides the depot."""

    cities: int
    prefix_bits: int

    @property
    def free(self) -> int:
        return self.cities - self.prefix_bits

    def ones(self, where: Block | Piece) -> int:
        """How many free cities each set of the block holds."""
        return where.layer - where.prefix.bit_count()

    def holds(self, block: Block) -> bool:
        return 0 <= self.ones(block) <= self.free

    def shape(self, piece: Piece) -> tuple[int, int]:
        if piece.city == BODY:
            return self.free, comb(self.free - 1, self.ones(piece) - 1)
        return 1, comb(self.free, self.ones(piece))

    def inputs(self, block: Block) -> list[Piece]:
        """The pieces that make up a block."""
        body = [Piece(*block, BODY)] if self.ones(block) > 0 else []
        return body + [Piece(*block, self.free + bit) for bit in members(block.prefix)]

    def outputs(self, block: Block) -> list[Piece]:
        """The pieces of the next layer that extending a block makes."""
        side, layer, prefix = block
        body = [Piece(side, layer + 1, prefix, BODY)] if self.ones(block) < self.free else []
        absent = members(self.complement(prefix))
        return body + [Piece(side, layer + 1, prefix | 1 << bit, self.free + bit) for bit in absent]

    def producer(self, piece: Piece) -> Block:
        return Block(piece.side, piece.layer - 1, piece.prefix & ~self._prefix_bit(piece))

    def complement(self, prefix: int) -> int:
        return prefix ^ ((1 << self.prefix_bits) - 1)

    def partner(self, piece: Piece, side: int) -> Piece:
        """The piece of `side` whose rows, read backwards, complete the tours of this one."""
        prefix = self.complement(piece.prefix) | self._prefix_bit(piece)
        return Piece(side, self.cities + 1 - piece.layer, prefix, piece.city)

    def block_of(self, side: int, visited: int) -> Block:
        return Block(side, visited.bit_count(), visited >> self.free)

    def locate(self, side: int, visited: int, city: int) -> tuple[Piece, int, int]:
        """The piece, row and index of the path through `visited` that ends at `city`."""
        block, low = self.block_of(side, visited), visited & ((1 << self.free) - 1)
        if city < self.free:
            return Piece(*block, BODY), city, rank(close_gap(low, city))
        return Piece(*block, city), 0, rank(low)

    def path_at(self, piece: Piece, row: int, index: int) -> tuple[int, int]:
        """The inverse of `locate`: the set and the last city of a cell."""
        high, ones = piece.prefix << self.free, self.ones(piece)
        if piece.city == BODY:
            return high | open_gap(unrank(index, ones - 1, self.free - 1), row) | 1 << row, row
        return high | unrank(index, ones, self.free), piece.city

    def _prefix_bit(self, piece: Piece) -> int:
        return 0 if piece.city == BODY else 1 << (piece.city - self.free)


def layer_cells(cities: int, layer: int) -> int:
    return layer * comb(cities, layer)
