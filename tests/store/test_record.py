"""A record holds all the weights, so it must not be converted more often than it has to be."""

import json
from dataclasses import replace
from unittest.mock import Mock

import pytest

from hkdask import Instance, StoreError
from hkdask._model.problem import Problem
from hkdask._store import record as records
from hkdask._store.folders import folder_at
from hkdask._store.ledger import Ledger
from hkdask._store.record import Record, described, record_of, require_record

PROBLEM = Problem(Instance([[0, 1.5, 2], [3, 0, float("inf")], [5, 6, 0]]))


@pytest.fixture
def ledger(tmp_path):
    return Ledger(folder_at(tmp_path), Record(2, described(PROBLEM) | {"stages": 1, "prev": True}))


@pytest.fixture
def watched_json(monkeypatch):
    monkeypatch.setattr(records, "json", watched := Mock(wraps=json))
    return watched


def test_a_commit_neither_parses_nor_serialises_the_weights(ledger, watched_json):
    for commits in range(3):
        ledger.commit(replace(ledger.record, search={"commits": commits}))
    assert not watched_json.loads.called
    assert "weights" not in str(watched_json.dumps.call_args_list)
    assert require_record(ledger.folder).search == {"commits": 2}


def test_a_resumed_record_is_parsed_once(ledger, watched_json):
    problem = require_record(ledger.folder).problem()
    Ledger(ledger.folder, record_of(problem, ledger.folder))
    assert watched_json.loads.call_count == 1


def test_a_commit_of_another_run_is_noticed(ledger):
    Ledger(ledger.folder, ledger.record).commit(replace(ledger.record, stages_done=1))
    with pytest.raises(StoreError, match="in use by another run"):
        ledger.require_sole_run()
