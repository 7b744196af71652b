"""Finding cuts that raise the bound. Floats only guide the search: each cut is derived in whole numbers."""
