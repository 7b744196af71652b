"""A store with rules, as this format was first written.

Never write the fixture again: it stands for the stores that users have. It has nine cities with windows,
service times and pairs. It was stopped after stage 3 of a sweep with both walks and 1-trees, before any route
was known.
"""

import shutil
from pathlib import Path

import hkdask
from tests.full.stored.helpers import record
from tests.rules.oracle import Day

FIXTURE = Path(__file__).parent / "format3.zarr"


def test_the_store_of_format_3_still_resumes(tmp_path, caplog):
    store = shutil.copytree(FIXTURE, tmp_path / "store")
    about = record(store)
    assert about["format"] == 3
    day = Day(about["run"]["weights"], **about["run"]["rules"])

    result = hkdask.resume(store)
    assert (result.optimal, result.resumed_from) == (True, 3)
    assert result.cost == day.cost(result.tour) == day.optimum_by_sets() == 65
    assert not caplog.records
