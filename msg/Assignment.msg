# Who goes where. Published at every step, changed or not.

std_msgs/Header header         # mission time
string scenario_hash
uint32 epoch                   # rises whenever destinations, formation or order change
builtin_interfaces/Time since  # mission time from which this epoch is flown
int64 origin_ns                # ns that the plant's clock showed at mission time 0

string[] satellites
string[] destinations          # one for each satellite; empty for a spare
string formation               # an entry of later_formations, as JSON; empty for the first
string order                   # "fly", "hold" or "stop"
string cause                   # why this epoch began
string shortfall               # who lacks what, if too few satellites have a destination
float64[] reserves_m_s         # m/s that each satellite has left

string[] drifting              # the D satellites that have no pilot
int64[] drifting_stamps_ns     # D, ns of mission time when each was last seen
float64[] drifting_states      # D x 6: x, y, z in m, then vx, vy, vz in m/s
