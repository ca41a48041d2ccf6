# What it would cost one satellite to go to each destination.

std_msgs/Header header  # of the request, as are the serial and the round
string scenario_hash
uint64 serial
uint32 round
string[] destinations
float64[] delta_v_m_s   # m/s for the transfer; infinite if it would not arrive
float64[] needed_m_s    # m/s with the holding afterwards
bool[] exact            # the others are lower bounds
bool[] late             # it would arrive after the deadline
