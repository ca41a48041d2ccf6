# Where one satellite means to go, for its neighbours to avoid. Hill frame, one row for each step.

std_msgs/Header header   # mission time of the first row
string scenario_hash
string satellite
uint32 step
uint32 round             # of the exchange within the step
bool revised             # since the round before; the rounds end when nobody's is
bool committed           # this is the plan that is flown in the step

int32 rank               # the lower goes first, unless the other is on station
float64 on_station_s     # s of mission time from which others go around it
bool insists             # it cannot give way
float64 margin_m         # m by which it may stray from the plan

float64[] accelerations  # K x 3, m/s^2; empty if the satellite has no plan
float64[] states         # L x 6: x, y, z in m, then vx, vy, vz in m/s; may run on past the thrust
string fault
