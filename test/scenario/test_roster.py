import pytest

from swarm_gnc.scenario import dump_scenario, load_scenario

SATELLITES = [
    {"name": "s1", "position_m": [1100, -2.5, 0], "velocity_m_s": [0, 0.25, 0], "mass_kg": 12.5},
    {"name": "s2", "position_m": [7, 1234, 9]},
]
HEADER = "name,x_m,y_m,z_m\n"


@pytest.mark.parametrize(
    "content",
    [
        "name,x_m,y_m,z_m,vy_m_s,mass_kg\ns1,1100,-2.5,0,0.25,12.5\ns2,7,1234,9",
        "\ufeffFleet, March;;\r\n;;\r\nName;X (km);Y [m];Z_M;Vy (mm/s);Mass (kg);Notes\r\n"
        "s1;1,1;−2,5;0;250;12,5;a, b\r\n;;;\r\ns2;0,007;1 234;9;;;\r\n",
        "sep=;\n;satellite;x_m;y_m;z_m;vy_m_s;mass_kg\n;s1;1.100,0;-2,5;0;0,25;12,5\n;s2;7;1.234;9",
        "x radial, y along, z normal\nz_m,name,x_m,y_m,v_y_m_s,mass_kg\n"
        '0,s1,"1,100.0",-2.5,2.5E-01,12.5\n# spare\n9, s2 ,7,1234\n',
        "name\tx_m\ty_m\tz_m\tvy_m_s\tmass_kg\ns1\t1100\t-2.5\t0\t.25\t12.5\ns2\t7\t1234\t9".encode(
            "utf-16"
        ),
    ],
    ids=["clean", "european", "grouped", "titled", "unicode_text"],
)
def test_a_roster_as_spreadsheets_save_it_equals_the_yaml(small, write, content):
    write(content, "roster.csv")
    expected = load_scenario(small, {"satellites": SATELLITES})
    assert load_scenario(small, {"satellites": "roster.csv"}) == expected


def test_settings_reach_the_rows_and_the_dump_needs_no_file(small, write):
    slots = write("destination,x_m,y_m,z_m,vy_m_s,motion\n007,5,0,0,-0.01,Natural\n", "slots.csv")
    scenario = load_scenario(small, {"destinations": slots, "destinations.007.position_m.2": 4})
    slots.unlink()
    (slot,) = load_scenario(write(dump_scenario(scenario))).slots()
    assert (slot.name, slot.position_m, slot.motion) == ("007", (5, 0, 4), "natural")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + 's1,"1,234",0,0', "roster.csv:2: x_m: '1,234' is ambiguous"),
        ("name;x_m;y_m;z_m\ns1;1.234;0;0", "roster.csv:2: x_m: '1.234' is ambiguous"),
        ("name;x_m;y_m;z_m\ns1;1,5;2.5;0", "y_m: '2.5' has another decimal mark than '1,5'"),
        (HEADER + "s1,1,5,2,3", "roster.csv:2: '3' in column 5 has no header"),
        (HEADER + "s1,1,,3", "roster.csv:2: y_m: the cell is empty"),
        (HEADER + "s1,1,#REF!,3", "y_m: must be a number, got '#REF!'"),
        (HEADER + "s1,1,2,3\n\ns1,4,5,6", "roster.csv:4: satellites.s1.name: 's1' is repeated"),
        (HEADER + "s1,1,2,3\nTotal,1,2,3", "roster.csv:3: name: 'Total' looks like a summary"),
        (HEADER, "has 0 rows"),
        ("name,x,y,z\ns1,1,2,3", "needs its unit"),
        ("name,x_m,y_m\ns1,1,2", "z_m: this column is required"),
        ("name,x_m,y_m,z_m,x_km\ns1,1,2,3,4", "repeats the column 'x_m'"),
        ("name,x_m,y_m,z_m,mass\ns1,1,2,3,4", "did you mean 'mass_kg'?"),
        ("s1,1,2,3", "no header row"),
        (b"PK\x03\x04[Content_Types].xml", "save it as CSV"),
    ],
)
def test_a_roster_that_could_be_misread_is_refused(small, write, refusal, content, message):
    write(content, "roster.csv")
    assert message in str(refusal(small, {"satellites": "roster.csv"}))
