"""The bounded method's Numba kernels. Every bound that a proof rests on is computed here, in integers."""
