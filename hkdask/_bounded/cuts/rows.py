"""The rows of the linear programme, as its kernels share them.

A row says `left @ x <= right`. It is held in 16-bit whole numbers, as `left`, then its shares, then `right`.
The shares say how much of each degree equation is in it: without those, a row has few edges.
"""

# What the row in each slot is.
FREE, DEGREE, SUBTOUR, CUT, TIGHT, NEW_SUBTOUR, NEW_CUT = range(7)
NEW = NEW_SUBTOUR - SUBTOUR  # added to the kind of a row that is not in the tableau yet

WHOLE = 16  # shares are counted in parts of this
VIOLATED = 1e-3
FEASIBLE = 1e-7
