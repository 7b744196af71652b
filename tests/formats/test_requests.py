"""VROOM's requests, and the data of OR-Tools' examples."""

import copy
import io
import json
import math
import random

import pytest

import hkdask
from hkdask import InputError, Instance
from hkdask._formats import read_with_guesses
from hkdask._formats.common.choices import Choices

# Round the ring 0, 1, 2, 3, each leg takes 10.
TIMES = [[0, 10, 40, 25], [20, 0, 10, 45], [50, 22, 0, 10], [10, 55, 24, 0]]
LENGTHS = [[100 * time for time in row] for row in TIMES]
PLACES = [[6.63, 46.51], [7.44, 46.95], [6.14, 46.21], [7.15, 46.8]]
JOBS = [{"id": 10 + row, "location_index": row} for row in (1, 2, 3)]
ROUND_TRIP = {"start_index": 0, "end_index": 0}
WINDOWS = [[0, 200], [0, 200], [0, 200], [0, 30]]


def request(vehicle=None, job=None, ends=ROUND_TRIP, **more):
    """`job` adds to the last job."""
    jobs = [*JOBS[:2], JOBS[2] | (job or {})]
    vehicles = [{"id": 1} | ends | (vehicle or {})]
    return {"vehicles": vehicles, "jobs": jobs, "matrices": {"car": {"durations": TIMES}}} | more


def on_the_map(**job):
    jobs = [{"id": number, "location": place} | job for number, place in enumerate(PLACES[1:], 1)]
    return {"vehicles": [{"id": 1, "start": PLACES[0], "end": PLACES[0]}], "jobs": jobs}


@pytest.fixture
def solved(read):
    return lambda value, **choices: hkdask.solve(read(json.dumps(value), **choices))


@pytest.mark.parametrize(
    ("ends", "labels", "cost"),
    [
        (ROUND_TRIP, "depot 11 12 13", 40),
        ({"start_index": 0}, "start 11 12 13", 30),
        ({"end_index": 0}, "11 12 13 end", 30),
        ({"start_index": 0, "end_index": 3}, "start 11 12 13 end", 30),
    ],
)
def test_the_ends_of_the_route(solved, ends, labels, cost):
    result = solved(request(ends=ends))
    assert (list(result.labels), result.cost) == (labels.split(), cost)


def test_windows_service_and_setup(solved):
    job = {"description": "Dock", "time_windows": [[100, 130]], "service": 7, "setup": 3}
    result = solved(request({"time_window": [100, 900]}, job))
    assert list(result.labels) == ["depot", "11", "12", "Dock"]
    assert result.schedule[3] == (130, 130, 140)
    assert solved(request({"time_window": [101, 900]}, job)).cost == 25 + 24 + 22 + 20


def test_the_shift_bounds_a_free_end(solved):
    for ends in ({"start_index": 0}, {"end_index": 0}):
        assert solved(request({"time_window": [50, 85]}, {"service": 5}, ends)).cost == 30
        with pytest.raises(hkdask.NoTourError):
            solved(request({"time_window": [50, 84]}, {"service": 5}, ends))


def test_the_clock(read):
    assert read(json.dumps(request({"time_window": [0, 2**32 - 1]})))._clock.origin is None
    assert (
        read(json.dumps(request({"time_window": [1_700_000_000, 1_700_009_000]})))._clock.origin.year == 1970
    )


def test_shipments(solved):
    shipment = {"pickup": {"id": 1, "location_index": 3}, "delivery": {"id": 1, "location_index": 1}}
    result = solved(request(jobs=JOBS[1:2], shipments=[shipment]))
    assert (list(result.labels), result.cost) == (["depot", "pickup 1", "12", "delivery 1"], 91)


def test_shared_and_unvisited_rows(read):
    instance = read(json.dumps(request(job={"location_index": 1})))
    assert (instance.n, hkdask.solve(instance).cost) == (4, 62)
    assert "the matrix row '3'" in instance._reading
    read(json.dumps(request(job={"location_index": 1, "setup": 5})), warns="setup is counted")


def test_the_matrices(read, solved):
    matrices = {"van": {"durations": TIMES, "distances": LENGTHS}, "car": {"durations": LENGTHS}}
    value = request({"profile": "van"}, {"service": 5}, matrices=matrices)
    assert solved(value).cost == 40
    by_length = read(json.dumps(value), measure="distances")
    assert (by_length.weights.tolist(), by_length.times.tolist(), by_length._unit) == (LENGTHS, TIMES, "m")
    assert solved(request(matrices={"car": {"durations": TIMES, "costs": LENGTHS}})).cost == 4000
    assert solved(request(matrices=None, matrix=TIMES)).cost == 40
    assert solved(request({"speed_factor": 2})).cost == 20


def test_locations_are_longitude_first(read):
    text = json.dumps(on_the_map(service=300, time_windows=[[28800, 61200]]))
    plain = read(text, warns="--speed")
    assert (plain._points.tolist(), plain.windows) == ([place[::-1] for place in PLACES], None)
    timed = read(text, speed="60km/h")
    assert (timed.windows[1], timed.service) == ((28800, 61200), (0, 300, 300, 300))
    assert timed.times[0, 1] == pytest.approx(60 * timed.weights[0, 1], abs=1)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (request(vehicles=[ROUND_TRIP] * 2), "2 vehicles"),
        (request({"capacity": [9, 3]}, {"delivery": [1, 4]}), "capacity"),
        (request({"breaks": [{"id": 1}]}), "breaks"),
        (request(job={"time_windows": [[0, 50], [70, 90]]}), "'13' has 2 time windows"),
        (request({"skills": [1]}, {"skills": [1, 2]}), "skills"),
        (request({"max_tasks": 2}), "max_tasks"),
        (request({"max_travel_time": 100}), "max_travel_time"),
        (request({"max_distance": 10**9}), "max_distance"),
        (request({"profile": "bike"}), "profile 'bike'"),
        (request(job={"location_index": 4}), r"line 1, column \d+: in 'location_index', .* from 0 to 3"),
        (request(job={"service": True}), "in 'service', expected a number"),
        ({"time_matrix": TIMES, "time_windows": WINDOWS, "num_vehicles": 2}, "vehicles"),
        ({"time_matrix": TIMES, "time_windows": WINDOWS[1:]}, "'time_windows', expected a list of 4"),
        (
            {
                "time_matrix": TIMES,
                "time_windows": WINDOWS,
                "demands": [0, 2, 2, 2],
                "vehicle_capacities": [5],
            },
            "capacity",
        ),
    ],
)
def test_refusals(read, value, message):
    with pytest.raises(InputError, match=message):
        read(json.dumps(value))


def test_limits_that_cannot_bind(solved):
    vehicle = {"capacity": [4], "skills": [1, 2], "max_tasks": 3, "max_travel_time": 190, "breaks": []}
    assert solved(request(vehicle, {"delivery": [4], "pickup": [3], "skills": [2]})).cost == 40
    assert solved({"distance_matrix": TIMES, "demands": [0, 2, 2, 2], "vehicle_capacities": [6]}).cost == 40


def test_what_can_be_solved_without_its_rules(read, solved):
    fleet = on_the_map()
    fleet["vehicles"] *= 2
    assert read(json.dumps(fleet), warns="2 vehicles").n == 4
    with pytest.raises(InputError, match="2 vehicles"):
        read(json.dumps(fleet), speed="30km/h")
    assert solved({"distance_matrix": TIMES, "num_vehicles": 4, "depot": 0}, warns="vehicles").cost == 40
    text = json.dumps(request(job={"time_windows": [[0, 5], [7, 9]]}))
    assert read_with_guesses(io.StringIO(text), Choices(no_windows=True))[0].windows is None


def test_other_keys_are_named(read):
    instance = read(json.dumps(request({"colour": "red"}, {"priority": 9})), warns="'priority'")
    assert "'colour'" in instance._reading


def test_ortools(read, solved):
    data = {"time_matrix": TIMES, "num_vehicles": 1, "depot": 0}
    assert solved(data | {"time_windows": WINDOWS}).cost == 40
    assert solved(data | {"time_windows": WINDOWS, "service_times": [0, 1, 0, 0]}).cost == 91
    assert solved(data | {"pickups_deliveries": [[3, 1]]}).cost == 91
    assert list(solved(data | {"depot": 2}).labels) == list("2301")
    assert list(solved({"time_matrix": TIMES, "starts": [1], "ends": [0]}).labels) == list("1230")
    both = data | {"distance_matrix": LENGTHS, "time_windows": WINDOWS}
    instance = read(json.dumps(both), measure="distance_matrix")
    assert (instance.weights.tolist(), instance.times.tolist(), instance._clock) == (LENGTHS, TIMES, None)
    assert solved(both, warns="--measure time_matrix").cost == 4000


def test_a_depot_window_that_only_bounds_the_departure(solved):
    data = {"time_matrix": TIMES, "time_windows": [[0, 5], [10, 15], [0, 90], [0, 90]]}
    assert solved(data, warns="only its opening").cost == 40


VEHICLE = {"time_window": [0, 900], "capacity": [9], "skills": [1], "speed_factor": 2, "type": "van"}
JOB = {"time_windows": [[0, 500]], "setup": 2, "service_per_type": {"van": 4}, "delivery": [1], "skills": [1]}
SHIPMENT = {"amount": [1], "pickup": JOBS[0], "delivery": JOBS[1]}
VALID = [
    request(VEHICLE | {"max_travel_time": 999, "profile": "car"}, JOB, shipments=[SHIPMENT]),
    request(VEHICLE, JOB, {"start_index": 0}, matrices={"car": {"durations": TIMES, "costs": LENGTHS}}),
    on_the_map(**JOB) | {"vehicles": [VEHICLE | {"end": PLACES[0]}]},
    {
        "time_matrix": TIMES,
        "time_windows": WINDOWS,
        "pickups_deliveries": [[1, 2]],
        "depot": 0,
        "service_time": 1,
    },
    {
        "data": {
            "time_matrix": TIMES,
            "distance_matrix": LENGTHS,
            "time_windows": WINDOWS,
            "starts": [0],
            "ends": [3],
            "num_vehicles": 1,
            "demands": [0, 1, 1, 1],
            "vehicle_capacities": [5],
        }
    },
]
ODD = [None, True, False, -1, 0, 2, 1.5, 2**63, 10**400, 1e308, math.nan, math.inf, -math.inf]
ODD += ["", "x", "\ud800", [], {}, [[]], [{}], [1, 2], [[1, 2]], {"a": 1}]
CHOICES = [
    Choices(),
    Choices(),
    Choices(speed="30km/h"),
    Choices(no_windows=True),
    Choices(measure="durations"),
]


def mutated(value, rng):
    value = json.loads(json.dumps(value))
    for _ in range(rng.randint(1, 3)):
        holder = value
        while holder:
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if isinstance(holder[key], list | dict) and holder[key] and rng.random() < 0.8:
                holder = holder[key]
            elif rng.random() < 0.2:
                del holder[key]
                break
            else:
                holder[key] = copy.deepcopy(rng.choice(ODD))
                break
    return value


@pytest.mark.parametrize("seed", range(len(VALID)))
def test_damaged_requests_are_read_or_refused(seed):
    rng = random.Random(seed)
    read_count = 0
    for _ in range(300):
        text = json.dumps(mutated(VALID[seed], rng))
        try:
            instance, _ = read_with_guesses(io.StringIO(text), rng.choice(CHOICES))
        except InputError:
            continue
        assert isinstance(instance, Instance)
        read_count += 1
    assert read_count > 5


def test_windows_beside_locations_are_not_taken_for_the_points(read):
    data = {"locations": [[0, 0], [3, 4], [6, 8], [0, 8]], "time_windows": WINDOWS}
    assert read(json.dumps(data), "'time_windows' could hold a rule").weights[0, 1] == 5


def test_null_is_no_window(read):
    instance = read(json.dumps({"time_matrix": TIMES, "time_windows": [None, [5, 50], None, None]}))
    assert instance.windows[1] == (5, 50)
    assert "not used" not in instance._reading


@pytest.mark.parametrize("key", ["starts", "vehicle_capacities"])
def test_a_list_for_several_vehicles_is_refused_as_such(read, key):
    with pytest.raises(InputError, match="2 vehicles"):
        read(json.dumps({"time_matrix": TIMES, "time_windows": WINDOWS, key: [1, 2]}))


@pytest.mark.parametrize("measure", ["distance_matrix", "time_matrix"])
def test_times_of_day_beside_ortools_data_put_its_travel_times_in_seconds(read, measure):
    data = json.dumps({"distance_matrix": LENGTHS, "time_matrix": TIMES, "depot": 0})
    stops = io.StringIO("earliest,latest\n8:00,16:00\n8:00,9:00\n8:00,16:00\n8:00,16:00\n")
    assert read(data, "taken as minutes", measure=measure, stops=stops).times[0, 1] == 600


def test_a_vehicles_steps_are_warned_of(read):
    read(json.dumps(request({"steps": [{"type": "job", "id": 12}]})), "'steps' are not kept")
