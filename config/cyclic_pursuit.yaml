# Two satellites a quarter turn apart spread out evenly by pursuing each other (after Radice, Yang
# and Zhang 2012). Set formation.along_track_m=100 for the paper's circle, which takes steady thrust.
format: 1
name: Cyclic pursuit
orbit: {semi_major_axis_km: 7399.9}
step_s: 30
arrive_by_s: 18000
duration_s: 21000
vehicle: {mass_kg: 367, max_thrust_n: 1.0, thrusters: steerable}
controller: {type: cyclic_pursuit}
satellites:
  - {name: s1, position_m: [100, 0, 0], velocity_m_s: [0, -0.19836, 0]}
  - {name: s2, position_m: [0, -200, 0], velocity_m_s: [-0.09918, 0, 0]}
formation: {type: in_plane_ring, radial_m: 100}
