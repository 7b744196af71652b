"""The values that users hold, and the problem that a method is given."""
