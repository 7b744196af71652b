"""The full sweep with its table in a store, in format 1."""
