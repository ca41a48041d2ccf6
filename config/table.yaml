# Three satellites gather into a triangle, flown at 1:15 by air-bearing vehicles on a 4 m table.
# examples/table_simulator.py stands in for the laboratory; docs/testbed.md has the steps.
format: 1
name: Air-bearing table
orbit: {altitude_km: 300}
step_s: 50
arrive_by_s: 1250
duration_s: 1750
arrival: {position_m: 0.27, velocity_m_s: 0.003}  # 1.8 cm and 1 cm/s on the table
safety: {min_separation_m: 9}
satellites:
  - {name: s1, position_m: [-15, -18, 0]}
  - {name: s2, position_m: [15, -15, 0]}
  - {name: s3, position_m: [-3, 19.5, 0]}
destinations:
  - {name: d1, position_m: [9, 0, 0]}
  - {name: d2, position_m: [-4.5, 7.8, 0]}
  - {name: d3, position_m: [-4.5, -7.8, 0]}
testbed:  # in the laboratory's units; everything above is orbital
  axes: enu
  table_m: [4, 4]
  length_scale: 15
  time_scale: 50
  mass_kg: 17.8
  max_force_n: 3
  vehicle_radius_m: 0.25
  pose_topic: /mocap/{name}/pose
  force_topic: /{name}/force
  force_frame: body
