"""Held and Karp's 1-tree bound, with penalties for the cities and for cuts from a linear programme."""
