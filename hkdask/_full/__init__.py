"""The full sweep: every cell of the Held-Karp table, up to the middle. docs/design.md explains it."""
