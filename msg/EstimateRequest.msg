# Asks for the price of every move. Satellites (N) and destinations are in the scenario's order.

std_msgs/Header header  # mission time of the states
string scenario_hash
uint64 serial           # requests with one stamp and serial differ only in their pairs
uint32 round            # counts those requests
string formation        # as in Assignment
float64[] states        # N x 6: x, y, z in m, then vx, vy, vz in m/s
float64[] reserves_m_s  # N, m/s
float64[] strengths     # N, share of its thrust that each has left; NaN if it has dropped out
uint32[] pairs          # P x 2: satellite and destination of the moves to be priced exactly
