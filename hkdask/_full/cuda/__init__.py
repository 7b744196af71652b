"""The full sweep's kernel for NVIDIA GPUs."""
