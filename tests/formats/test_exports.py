"""What pandas and NumPy write, where it resembles something else."""

import json

import pytest

from hkdask import InputError


@pytest.mark.parametrize("header", ["GPSLat,GPSLon", "lat1,lon1", "Latitudes,Longitudes", "lats,lons"])
def test_more_headings_of_degrees(read, header):
    assert read(f"{header}\n47.4,8.5\n48.9,2.4\n41.9,12.5\n")._geographic


def test_column_numbers_are_not_a_point(read):
    assert read(",0,1\nA,5,7\nB,3,9\nC,8,2\nD,4,4\n").labels[0] == "A"
    bare = "0,1\n5,7\n3,9\n8,2\n"
    with pytest.raises(InputError, match="--names columns"):
        read(bare)
    assert read(bare, layout="points").n == 4
    assert read(bare, layout="points", names="columns").n == 3


def test_ids_written_as_floats_are_not_taken_for_x(read):
    text = "1.0e+00 5.5 7\n2.0e+00 3 9.5\n3.0e+00 8 2\n4.0e+00 4 4\n"
    with pytest.raises(InputError, match="--names rows"):
        read(text)
    assert read(text, names="rows")._points.shape == (4, 2)
    assert read(text, names="none")._points.shape == (4, 3)


def test_numbered_json_points_are_not_a_matrix(read):
    with pytest.raises(InputError, match="not a square matrix"):
        read(json.dumps({i: {0: i + 3, 1: 7} for i in range(4)}))


def test_nested_json_says_its_direction(read):
    instance = read('{"A": {"B": 4}, "B": {"A": 5}}', warns="outer key to the inner")
    assert "outer key to the inner" in instance._reading


def test_numbers_around_a_trimmed_triangle_are_not_weights(read):
    with pytest.raises(InputError, match="cities' numbers"):
        read(",1,2,3\n2,50,,\n3,61,72,\n4,83,94,15\n")


def test_an_odd_diagonal_is_reported(read):
    assert "diagonal" in read("17,5,6,7\n4,8,9,3\n230,1,2,6\n51,7,7,9\n")._reading
