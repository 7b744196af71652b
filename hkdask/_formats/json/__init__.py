"""JSON: plain tables, and those of routing services."""
