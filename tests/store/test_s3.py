"""Object stores, against a moto server on loopback."""

import os
import uuid

import pytest

import hkdask
from tests.bounded.test_store import stop
from tests.bounded.test_wide_faults import make_wide, problem_and_optimum
from tests.full.stored.helpers import stopped_store
from tests.helpers import assert_optimal, cli_json, random_matrix

s3fs = pytest.importorskip("s3fs")
moto_server = pytest.importorskip("moto.server")

MATRIX = random_matrix(2, 7)
SMALL = random_matrix(2, 5)  # each chunk costs several requests
SECRET = "not-a-real-secret"


@pytest.fixture(scope="module")
def files():
    server = moto_server.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
            patch.delenv(name)
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.get_host_and_port()[1]}")
        patch.setenv("AWS_ACCESS_KEY_ID", "dummy")
        patch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_CONFIG_FILE", os.devnull)
        files = s3fs.S3FileSystem(use_listings_cache=False)
        files.mkdir("runs")
        yield files
    server.stop()


@pytest.fixture
def url(files):
    return f"s3://runs/{uuid.uuid4().hex}/run.zarr"


def test_a_run_stops_is_repaired_and_resumes_on_a_cluster(files, url, client, caplog):
    stopped_store(url, MATRIX, 3)
    # A fork would keep the FSSPEC_ variables that `files` hides, since fsspec reads them on import.
    assert cli_json("status", url, fresh=True)["stages_done"] == 2
    assert not any(SECRET.encode() in data for data in files.cat(files.find(url)).values())
    files.rm(f"{url}/costs/layer_02/forward_body_0/c.0.0")
    result = hkdask.resume(url, client=client)
    assert_optimal(result, MATRIX)
    assert "costs/layer_02/forward_body_0/c.0.0" in caplog.text
    assert not files.find(f"{url}/costs")


def test_wide_layers_are_read_by_ranges_and_checked(files, url, monkeypatch, caplog):
    make_wide(monkeypatch.setattr, stages=range(3, 5), pieces=2)
    problem, optimum = problem_and_optimum("rules")
    stop(url, monkeypatch, problem, stage=4, width=16)
    (chunk,) = files.glob(f"{url}/pieces/states_*/0000/c.0.0")
    files.pipe_file(chunk, files.cat_file(chunk)[:100])
    result = hkdask.resume(url)
    assert (result.cost, result.resumed_from) == (optimum, 4)
    assert "0000/c.0.0 is missing or damaged" in caplog.text
    assert not files.find(f"{url}/pieces")


def test_of_two_runs_the_one_that_falls_behind_stops(url):
    results = []

    def overtake(stage, _done):
        if stage.startswith("stage 2") and not results:
            results.append(hkdask.resume(url))

    with pytest.raises(hkdask.StoreError, match="in use by another run"):
        hkdask.solve(MATRIX, store=url, progress=overtake)
    assert_optimal(results[0], MATRIX)
    assert hkdask.resume(url) == results[0]


def test_refusals(files, url):
    files.pipe_file(f"{url}/thesis.tex", b"mine")
    with pytest.raises(hkdask.StoreError, match="holds other files"):
        hkdask.solve(MATRIX, store=url)
    with pytest.raises(hkdask.StoreError, match="bucket does not exist"):
        hkdask.solve(MATRIX, store="s3://absent/run.zarr")
    with pytest.raises(hkdask.StoreError, match="fsspec package"):
        hkdask.solve(MATRIX, store="nonsense://run.zarr")


def test_a_consoles_empty_folder_is_empty(files, url):
    files.call_s3("put_object", Bucket="runs", Key=url.removeprefix("s3://runs/") + "/")
    assert_optimal(hkdask.solve(SMALL, store=url), SMALL)


def test_denied_deletes_are_reported(url, monkeypatch, caplog):
    async def denied(*_, **__):
        return []  # as s3fs answers when each key fails

    monkeypatch.setattr(s3fs.S3FileSystem, "_bulk_delete", denied)
    assert_optimal(hkdask.solve(SMALL, store=url), SMALL)
    assert "Cannot delete" in caplog.text
