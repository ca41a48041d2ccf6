# One round's plans of all the satellites of one controller process, for the other controllers.
# The arrays have an entry for each satellite, as in Plan. Other programs should read /plans.

std_msgs/Header header       # mission time of the plans' first rows
string scenario_hash
uint32 round
bool committed

uint32[] satellites          # by their place in the scenario; replies go to the first one's topic
bool[] revised
int32[] ranks
float64[] on_station_s
bool[] insists
float64[] margins_m
string[] faults
float64[] positions_m        # N x 3, where each plan begins; NaN if the satellite has none
float64[] travels_m          # how far it leads from there within two steps

uint32[] acceleration_rows   # of each plan; 0 if there is none, or the receiver is out of its range
uint32[] state_rows          # the same
float64[] accelerations      # all those rows x 3, m/s^2
float64[] states             # all those rows x 6, m and m/s
