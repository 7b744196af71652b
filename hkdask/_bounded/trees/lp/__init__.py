"""The linear programme (LP) that finds cuts. Floats only guide it: each cut is derived in whole numbers."""
