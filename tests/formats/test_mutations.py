"""Damaged files with rules, places and edges end in a problem or an InputError."""

import contextlib
import io
import random
import re

import pytest

from hkdask import InputError
from hkdask._formats import read_with_guesses
from hkdask._formats.common.choices import Choices
from tests.formats.test_limits import CHOICES, mutate
from tests.formats.test_tsplib_rules import DAY, DEMANDS, PAIRS, WINDOWS, coordinates
from tests.formats.test_unused import MATRIX, ROADS, csv, edges
from tests.formats.test_xml import kml, kmz

KML = kml(
    '<ExtendedData><Data name="opens"/></ExtendedData><description><![CDATA[<!DOCTYPE html>]]></description>',
    "Zürich",
    '<?xml version="1.0" encoding="latin-1"?>',
).encode("latin-1")
SEEDS = {
    "windows": DAY.encode(),
    "capacity": (WINDOWS + "VEHICLES: 1\nCAPACITY: 20\nSERVICE_TIME: 2\n" + DEMANDS).encode(),
    "pairs": PAIRS.encode(),
    "rounded": coordinates("EUC_2D", "0.1 0.2", "0.4 0.3", "0.9 0.5").encode(),
    "geo": coordinates("GEO", "47.71 8.2", "46.4 7.3", "45.9 9.5").encode(),
    "kml": KML,
    "kmz": kmz({"doc.kml": KML}),
    "roads": ROADS.encode(),
    "edges": edges("mode,p,q,km", "van,{a},{b},{w}").encode(),
    "two tables": csv([*MATRIX, [], ["Trial", "km"], ["Ash", 3]]).encode(),
}
WORDS = [b"", b"-1", b"+0", b"-0", b"0", b"2", b"0.5", b"1e308", b"9" * 400, b"inf", b"nan", b"8:00", b"\n"]


def swap_words(data, rng):
    """Keeps the file's shape, and so gets further into a reader than damage to its bytes does."""
    parts = re.split(rb"([\s,<>\"]+)", data)
    for _ in range(rng.randint(1, 3)):
        parts[rng.randrange(0, len(parts), 2)] = rng.choice([*WORDS, rng.choice(parts)])
    return b"".join(parts)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SEEDS)
def test_a_mutated_file_is_read_or_refused(kind):
    rng = random.Random(kind)
    assert read_with_guesses(io.BytesIO(SEEDS[kind]), Choices())[0].n > 1
    for _ in range(300):
        data = rng.choice([mutate, swap_words])(SEEDS[kind], rng)
        with contextlib.suppress(InputError):
            read_with_guesses(io.BytesIO(data), Choices(**rng.choice(CHOICES)))
