"""Run this with a release installed, to write that release's pickles to the file that is named."""

import math
import pickle
import sys
from pathlib import Path

import hkdask

WEIGHTS = [[0, 5, 9, 4], [5, 0, 3, math.inf], [9, 3, 0, 6], [4, 8, 6, 0]]
NAMES = ["Ash", "Birch", "Cedar", "Damson"]
PLACES = [(52.37, 4.9), (50.85, 4.35), (48.86, 2.35), (49.61, 6.13), (50.94, 6.96)]


def samples():
    instance = hkdask.Instance(WEIGHTS, NAMES, name="trees")
    places = hkdask.Instance.from_points(PLACES, "haversine")
    return {
        "instance": instance,
        "places": places,
        "tour": hkdask.solve(instance),
        "path": hkdask.solve(places, closed=False, start=2),
        "plan": hkdask.plan(instance, threads=1, memory_limit="1GB"),
        "error": hkdask.NoTourError("none"),
    }


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(pickle.dumps(samples()))
