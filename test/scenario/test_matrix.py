import math

import pytest

from swarm_gnc.scenario import ScenarioError, read_matrix

NAMES = ["s1", "s2"], ["d1", "d2", "d3"]


@pytest.mark.parametrize(
    "content",
    [
        "1.5,2,inf\n4,5.25,6\n",
        "\ufeffCosts;;\r\n;;\r\n1,5;2;Inf\r\n4;5,25;6\r\n",
        "# m/s\n  1.5   2     inf\n  4     5.25  6e0\n",
        "ΔV,d3,d1,d2\ns2,6,4,5.25\ns1,∞,1.5,2\n",
        "d2\td1\td3\n2\t1,5\tinf\n5,25\t4\t6\n",
    ],
)
def test_a_matrix_reads_the_same_however_it_was_saved(write, content):
    matrix = read_matrix(write(content, "costs.csv"), (2, 3), NAMES)
    assert matrix.tolist() == [[1.5, 2, math.inf], [4, 5.25, 6]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2\n3,4\n5,6", "needs 2 rows of numbers, one per satellite, got 3"),
        ("1,2,3\n4,5", "costs.csv:2: needs 3 numbers"),
        ("1,2,3\n4,nan,6", "costs.csv:2: column 2: must be a number, got 'nan'"),
        ("1,,3\n4,5,6", "costs.csv:1: column 2: must be a number"),
        ("1,2,3\n4,-5,6", "must not be negative"),
        ("d1,d2,d4\n1,2,3\n4,5,6", "labelled 'd3'"),
        ("s1,1,2,3\ns1,4,5,6", "labelled 's2'"),
        ("words", "got 0"),
    ],
)
def test_a_matrix_that_does_not_fit_is_refused(write, content, message):
    with pytest.raises(ScenarioError, match=message):
        read_matrix(write(content, "costs.csv"), (2, 3), NAMES)
