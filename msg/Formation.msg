# New destinations, for the coordinator to take up at its next step.

# Give one of these two.
float64 arrive_by_s         # s from the start of the run
float64 arrive_in_s         # s from now

# Give one of these two.
Destination[] destinations
string formation            # a scenario's block, in YAML: "{type: grid, spacing_m: 30}"
