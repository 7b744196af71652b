"""A problem with rules as a network of arcs, windows and order, and what those imply."""
