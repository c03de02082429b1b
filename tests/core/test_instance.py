import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

from ofal_core import InputError, Instance, OfalWarning, read_instance, run, write_instance
from oracles import instances

NAN, INF = float("nan"), float("inf")
PARTS = {"metric": "graph", "edges": [["a", "b"], ["c", "d"]]}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"requests": [1, 2, 3]}, "3 requests but the total capacity is only 2"),
        ({"requests": [1, NAN]}, r"request 2 \(index 1\) must be a finite number, not nan"),
        ({"requests": np.array([1, INF])}, "request 2 .* not inf"),
        ({"requests": [1, ""]}, "request 2 .* not ''"),
        ({"requests": [1, None]}, "request 2 .* not None"),
        ({"requests": [True]}, "request 1 .* not True"),
        ({"requests": ["1/0"]}, "request 1"),
        ({"requests": ["1e999999999"]}, "request 1"),
        ({"requests": [1e200]}, "beyond the limit"),
        ({"requests": "12"}, "requests must be a list"),
        ({"requests": [[1, 2]]}, "request 1"),
        ({"servers": []}, "no servers"),
        ({"capacity": -1}, "capacity must be a whole number, 0 or more, not -1"),
        ({"capacity": [1, 1.5]}, "capacity of server 2 .* not 1.5"),
        ({"capacity": [1]}, "2 servers but 1 capacities"),
        ({"capacity": 0}, "Every server has capacity 0"),
        ({"capacity": 10**30}, "beyond the limit"),
        ({"metric": "euclidian"}, "did you mean 'euclidean'"),
        ({"metric": "euclidean"}, "server 1 .* must be a list"),
        ({"metric": "euclidean", "servers": [[0, 0]], "requests": [[1]]}, "1 coordinates, not 2"),
        ({"metric": "haversine", "servers": [[100, 0]]}, "no .latitude, longitude."),
        ({"metric": "graph"}, "needs 'edges'"),
        ({"edges": []}, "goes with the graph metric"),
        ({"directed": True}, "'directed' goes with the graph metric"),
        ({**PARTS, "servers": ["a"], "directed": "no"}, "must be true or false"),
        ({"metric": "costs", "requests": [[1]]}, "1 costs, for 2 servers"),
        ({"metric": "costs", "requests": [[1, -1]]}, "request 1 .* to '10' is negative"),
        ({"metric": "costs", "requests": np.array([[1, -INF]])}, "finite number, not -inf"),
        ({"metric": "costs", "servers": [7, "7"]}, "Two servers are called '7'"),
        ({**PARTS, "servers": ["a"], "requests": ["d"]}, "request 1 .* unreachable"),
        ({**PARTS, "servers": ["z"]}, "'z', an unreachable vertex"),
        ({"metric": "graph", "edges": [[0, 10, -1]]}, "edge 1 .* is negative"),
        ({"metric": "matrix", "distances": [[0, 1]]}, "must be square"),
        ({"metric": "matrix", "distances": [[0, 1], [1, 0]]}, "row 10, but distances has 2 rows"),
    ],
)
def test_bad_input_is_named(fields, message):
    with pytest.raises(InputError, match=message):
        Instance(**{"servers": [0, 10], **fields})


def test_servers_are_merged_and_answers_translated_back():
    instance = Instance([5, 0, 5, 9, 2], [5, 5, 5, 5], capacity=[1, 1, 2, 1, 0])
    assert instance.layout().positions.tolist() == [0, 5, 9]
    assert instance.layout().capacities.tolist() == [1, 3, 1]
    assert run("grdy", instance).assignment.tolist() == [0, 2, 2, 3]


def test_exact_mode_reads_decimals_as_written():
    instance = Instance([0.1, "0.30000000000000000001", "2/3"])
    assert instance.layout(exact=True).positions.tolist() == [
        Fraction(1, 10), Fraction(3, 10) + Fraction(1, 10**20), Fraction(2, 3),
    ]  # fmt: skip


def test_exact_mode_refuses_square_roots():
    with pytest.raises(InputError, match="not euclidean"):
        run("grdy", Instance([[0, 0]], [[1, 1]], metric="euclidean"), exact=True)


def test_an_instance_does_not_follow_its_arrays():
    requests = np.array([1.0, 2.0])
    instance = Instance(pd.Series([0, 3]), requests)
    requests[0] = 7
    assert instance.requests.tolist() == [1, 2]
    with pytest.raises(ValueError, match="read-only"):
        instance.requests[0] = 7


@given(instances())
@pytest.mark.slow
def test_files_and_pickles_read_back_equal(tmp_path_factory, instance):
    write_instance(instance, path := tmp_path_factory.getbasetemp() / "instance.json")
    assert read_instance(path) == instance == pickle.loads(pickle.dumps(instance))


def test_labels_and_long_numbers_survive_a_file(tmp_path):
    instance = Instance([10**20 + 1, 0.1 + 0.2], ["1/3"], server_labels={"name": ["=Å", "007"]})
    write_instance(instance, tmp_path / "i.json")
    again = read_instance(tmp_path / "i.json")
    assert again.servers.tolist() == [10**20 + 1, Fraction("0.30000000000000004")]
    assert again.server_labels == {"name": ("=Å", "007")}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_ordinary_variations_of_the_file_read_the_same(write, encoding):
    text = '{"Format": "1", "servers": ["0", " 1.5 "],\r\n"capacity": "2", "requests": [1.0]}'
    assert read_instance(write("i.json", text.encode(encoding))) == Instance([0, 1.5], [1], 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"servers": [0], "reqests": []}', "unknown key 'reqests'; did you mean 'requests'"),
        ('{"format": 4, "new": 1}', "format 4, which is newer"),
        ('{"servers": [0], "servers": [1]}', "twice"),
        ('{"servers": [0,]}', "line 1, column"),
        ('{"servers": [0], "requests": [NaN]}', "i.json: request 1"),
        ('{"servers": [1e999]}', "beyond the limit"),
        ('{"servers": [' + "1" * 5000 + "]}", "too many digits"),
        ("[" * 100 + "]" * 100, "nested deeper"),
        ("[" * 100_000, "nested deeper"),
        ("[]", "JSON object"),
        ("", "empty"),
    ],
    ids=range(11),
)
def test_bad_files_are_named(write, text, message):
    with pytest.raises(InputError, match=message):
        read_instance(write("i.json", text))


def test_an_oversized_file_is_refused_unread(tmp_path):
    with open(tmp_path / "big.json", "wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(InputError, match="limit of 1 GiB"):
        read_instance(tmp_path / "big.json")


@pytest.mark.parametrize(
    "distances", [[[1, 1], [1, 0]], [[0, 1], [2, 0]], [[0, 1, 5], [1, 0, 1], [5, 1, 0]]]
)
def test_a_matrix_that_is_no_metric_warns(distances):
    with pytest.warns(OfalWarning, match="bounds do not apply"):
        Instance([0], [1], metric="matrix", distances=distances)


def test_exact_distances_are_the_callers_own_and_of_its_own_sites():
    near, far = (Instance([0, end]).layout(exact=True) for end in (1, 5))
    third = Fraction(1, 3)
    near.distances(third)[:] = 0
    assert near.distances(third).tolist() == [third, 1 - third]
    assert far.distances(third).tolist() == [third, 5 - third]
