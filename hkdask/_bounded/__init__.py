"""The bounded method: the Held-Karp stages without the paths that cannot win. See docs/bounded.md."""
