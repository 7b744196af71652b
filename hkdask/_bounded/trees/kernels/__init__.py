"""The 1-tree's Numba kernels. Every bound that a proof rests on is computed here, in integers."""
