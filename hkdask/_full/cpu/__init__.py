"""The full sweep's kernel for CPUs."""
