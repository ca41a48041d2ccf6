# A chaser docks from 150 m above its target and stays in the sensor's line of sight
# (Büyükkoçak, Altınışık and Tekinalp 2017, with α = 1).
format: 1
name: Rendezvous inside an approach cone
orbit: {semi_major_axis_km: 6906.385}   # a mean motion of 0.0011 rad/s
step_s: 1.5
arrive_by_s: 120
duration_s: 150
vehicle: {mass_kg: 100, max_thrust_n: 50, thrusters: per_axis, reserve_m_s: 100}
controller:
  type: mpc
  horizon_steps: 15
  state_weight: [1000, 1000, 1000, 0.1, 0.1, 0.1]
  input_weight: 1
  terminal: dare
satellites:
  - {name: chaser, position_m: [150, 30, 0]}
destinations:
  - {name: port, position_m: [0, 0, 0], cone: {axis: [1, 0, 0], half_angle_deg: 45}}
