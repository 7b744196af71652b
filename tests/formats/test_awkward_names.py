"""Names that look like something else, in every form that pandas saves."""

import csv

import numpy as np
import pandas as pd
import pytest

from hkdask import InputError, Instance
from tests.formats.test_forms import guessing

AWKWARD = [
    "#12 High St",
    "NA",
    "5 km",
    "9:30",
    "from",
    "To",
    "a,b",
    'say "hi"',
    "O'Hare",
    "東京",
    "=1+1",
    "12",
    "x",
    "lat",
    "Total cost",
    "A to B",
    "-",
    "St. Mary's; north",
    "1.5",
    "* star",
]


def saved(weights, names):
    frame = pd.DataFrame(weights, names, names)
    edges = frame.stack().reset_index().set_axis(["from", "to", "km"], axis=1)
    edges = edges[edges["from"] != edges["to"]]
    for separator in ",;\t":
        yield frame.to_csv(sep=separator)
        yield frame.map(lambda w: f"{w} km").to_csv(sep=separator)
        yield edges.to_csv(sep=separator, index=False)
        yield edges.to_csv(sep=separator, index=False, header=False)
    yield edges.to_csv(quoting=csv.QUOTE_NONNUMERIC)
    yield from (frame.to_json(orient=orient) for orient in ("index", "split", "records"))
    yield from (edges.to_json(orient=orient) for orient in ("columns", "split", "records", "values"))


@pytest.mark.parametrize("seed", range(25))
@guessing("outer key to the inner", "row whose name starts with #")
def test_awkward_names_read_back_the_same_or_are_refused(read, seed):
    rng = np.random.default_rng(seed)
    names = rng.choice(AWKWARD, rng.integers(3, 7), replace=False).tolist()
    weights = rng.integers(1, 99, (len(names),) * 2) * (1 - np.eye(len(names), dtype=int))
    places = pd.DataFrame(
        {"name": names, "lat": rng.uniform(-80, 80, len(names)), "lon": rng.uniform(-170, 170, len(names))}
    )
    globe = Instance.from_points(places, "haversine").weights
    joined = places.assign(lat_lon=places.lat.astype(str) + ", " + places.lon.astype(str))[
        ["name", "lat_lon"]
    ]
    texts = [(text, weights) for text in saved(weights, names)]
    texts += [
        (text, globe)
        for frame in (places, joined)
        for text in (frame.to_csv(index=False), frame.to_json(double_precision=15))
    ]
    count = 0
    for text, expected in texts:
        try:
            instance = read(text)
        except InputError:
            continue
        assert sorted(instance.labels) == sorted(names), text
        order, count = [instance.labels.index(name) for name in names], count + 1
        np.testing.assert_allclose(instance.weights[np.ix_(order, order)], expected, err_msg=text)
    assert count > len(texts) / 2
