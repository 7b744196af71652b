"""Local search that keeps the rules."""
