import math

import numpy as np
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
        "satellite,D3,D1,D2\nS2,6,4,5.25\nS1,inf,1.5,2\n",
        "satellite,d3 (m/s),ΔV to d1 [m/s],dv_d2_m_s\ns1,inf,1.5,2\ns2,6,4,5.25\n",
        "satellite,d3 (km/s),d1 (cm/s),d2 (mm/s)\ns1,inf,150,2000\ns2,0.006,400,5250\n",
        "ΔV (km/s),d1,d2,d3\ns1,0.0015,0.002,inf\ns2,0.004,0.00525,0.006\n",
        "Delta-V in centimetres per second\n150,200,inf\n400,525,600\n",
        ",d1,d2,d3\n,cm/s,m/s,m/s\ns1,150,2,inf\ns2,400,5.25,6\n",
        "s2 (cm/s),400,525,600\ns1 (m/s),1.5,2,inf\n",
        "d3 (m/s) d1 (cm/s) d2 (m/s)\ninf 150 2\n6 400 5.25\n",
        "name,d1,notes,d2,d3,checked by\ns2,4,2026,5.25,6,me\ns1,1.5,,2,inf\n",
        "s2,4,5.25,6,checked\ns1,1.5,2,inf\nSource: our own\n",
        "destination,s2,s1\nd2,5.25,2\nd1,4,1.5\nd3,6,inf\n",
        "d2,2,5.25\nd1,1.5,4\nd3,inf,6\n",
        "S2;S1\n4;1,5\n5,25;2\n6;inf\n",
        ",0,1,2\n0,1.5,2,inf\n1,4,5.25,6\n",
        "0,1,2\n1.5,2,inf\n4,5.25,6\n",
        "0,1.5,2,inf\n1,4,5.25,6\n",
        ",satellite,d2,d1,d3\n1,s2,5.25,4,6\n0,s1,2,1.5,inf\n",
        '"","V1","V2","V3"\n"1",1.5,2,Inf\n"2",4,5.25,6\n',
        '"d3" "d1" "d2"\n"s2" 6 4 5.25\n"s1" Inf 1.5 2\n',
        "# d3,d1,d2\ninf 1.5 2\n6 4 5.25\n",
        "# d3,d1,d2\ninf,1.5,2\n6,4,5.25\n",
        "| | d3 | d1 | d2 |\n|---|---|---|---|\n| s2 | 6 | 4 | 5.25 |\n| s1 | inf | 1.5 | 2 |\n",
        ",,Trade 7\n,,d3,d1,d2\n,s1,inf,1.5,2\n,,d3,d1,d2\n,s2,6,4,5.25\n",
        "# orbital speed 7.6 km/s, tolerance 1 mm/s\n1.5,2,inf\n4,5.25,6\n",
        "# delta-v in cm/s\n150 200 inf\n400 525 600\n",
        "150,200,inf\n400,525,600\n# values in cm s^{-1}\n",
        ",d1,d2,d3,unit\ns1,150,200,inf,cm/s\ns2,4,5.25,6,m/s\n",
        "# rows: s1 s2\n# columns: d1 d2 d3\n1.5 2 inf\n4 5.25 6\n",
        "Run,2026\n,d1,d2,d3\ns1,1.5,2,inf\ns2,4,5.25,6\n",
        "Costs of moves\n1.5 2 inf\n4 5.25 6\n",
    ],
)
def test_a_matrix_reads_the_same_however_it_was_saved(write, content):
    matrix = read_matrix(write(content, "costs.csv"), (2, 3), NAMES)
    assert matrix == pytest.approx(np.array([[1.5, 2, math.inf], [4, 5.25, 6]]), rel=1e-15)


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
        ("1,2\n3,4\n5,6", "if it is transposed"),
        ("1,2,3,4\n5,6,7,8", "costs.csv:1: needs 3 numbers"),
        ("north,south,east\n1,2,3\n4,5,6", "costs.csv:1: the column label 'north' names no"),
        ("slot3 slot2 slot1\n1 2 3\n4 5 6", "'slot3' names no destination"),
        ("d1,d2,d3,Total\n1,2,3,6\n4,5,6,15", "'Total' names no destination"),
        ("s1,1,2,3\ns2,4,5,6\nTotal,5,7,9", "costs.csv:3: the row label 'Total'"),
        ("x,1,2,3\ny,4,5,6", "'x' names no satellite"),
        (",0,1,2\n1,1,2,3\n0,4,5,6", "'1' names no satellite"),
        (",2,1,0\n0,1,2,3\n1,4,5,6", "'2' names no destination"),
        ("d1 (kg),d2 (kg),d3 (kg)\n1,2,3\n4,5,6", "'d1 .kg.' names no"),
        ("Delta-V (10^-3 m/s)\n1,2,3\n4,5,6", "is not in m/s"),
        ("Delta-V (km/h)\n1,2,3\n4,5,6", "costs.csv:1: .* is not in m/s"),
        (",satellite,d1,d2,d3\n0,sat_b,1,2,3\n1,sat_a,4,5,6", "'sat_b' names no satellite"),
        ("thrd scnd d1\n1 2 3\n4 5 6", "'thrd' names no destination"),
        ("# D03,D02,D01\n1,2,3\n4,5,6", "'D03' names no destination"),
        ("# rows: destinations\n1,2,3\n4,5,6", "costs.csv:1: says that the matrix is transposed"),
        ("fuel (kg),d1,d2,d3\ns1,1,2,3\ns2,4,5,6", "is not in m/s"),
        ("d1,d2,d3\nkm/h,km/h,km/h\n1,2,3\n4,5,6", "'km/h' is not in m/s"),
        ("d1 (km/s),d2,d3\n1,2,3\n4,5,6", "give each its own"),
        ("# m/s\n# was km/s\n1,2,3\n4,5,6", "more than one unit"),
        ("# the rows are s2 and then s1\n1,2,3\n4,5,6", "costs.csv:1: names"),
    ],
)
def test_a_matrix_that_does_not_fit_is_refused(write, content, message):
    with pytest.raises(ScenarioError, match=message):
        read_matrix(write(content, "costs.csv"), (2, 3), NAMES)


@pytest.mark.parametrize(
    ("names", "content"),
    [
        ((["a", "b"], ["p", "q"]), ",a,b\np,1,3\nq,2,4"),
        ((["a", "b"], ["p", "q"]), "b,a\n3,1\n4,2"),
        ((["A", "a"], ["p", "P"]), ",P (m/s),p (m/s)\na,4,3\nA,2,1"),
        ((["a", "b"], ["2", "1"]), ",1,2\na,2,1\nb,4,3"),
        ((["a", "b"], ["10", "20"]), "name,20,10\na,2,1\nb,4,3"),
        ((["a", "b"], ["1", "2"]), "1,2\n3,4"),
        ((["a", "b"], ["b", "a"]), ",a,b\na,2,1\nb,4,3"),
    ],
)
def test_a_square_matrix_is_read_by_its_labels(write, names, content):
    assert read_matrix(write(content, "costs.csv"), (2, 2), names).tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize("content", ["2\n3", "only\n2\n3", "to,ONLY\nb,3\na,2", ",a,b\nonly,2,3"])
def test_one_destination_makes_one_column(write, content):
    names = ["a", "b"], ["only"]
    assert read_matrix(write(content, "costs.csv"), (2, 1), names).tolist() == [[2], [3]]
