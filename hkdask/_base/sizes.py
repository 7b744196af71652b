"""Byte counts and durations as people read them."""

import math


def format_bytes(count: int) -> str:
    for power, unit in enumerate(("B", "kB", "MB", "GB", "TB", "PB", "EB")):
        if count < 999.5 * 1000**power:
            return f"{count / 1000**power:.3g} {unit}"
    return f"about 10^{round(math.log10(count))} bytes"


def format_seconds(seconds: float) -> str:
    if seconds < 1:
        return f"{seconds * 1000:.3g} ms" if seconds < 0.1 else f"{seconds:.2f} s"
    for unit, length, limit in ("s", 1, 120), ("min", 60, 120), ("h", 3600, 48), ("days", 86400, 730):
        if seconds < length * limit:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds / 31_557_600:.3g} years" if math.isfinite(seconds) else "forever"
