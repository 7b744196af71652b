"""The bound for time windows and precedence: walks that keep the windows, but may skip or repeat cities."""
