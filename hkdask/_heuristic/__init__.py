"""A good tour, quickly. The bounded method has to beat it, and the full sweep sizes its cells by it."""
