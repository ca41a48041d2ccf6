# From 2 km behind a target to 100 m, on range and bearing alone. See docs/sensors.md.
name: Rendezvous on range and bearing
orbit: {altitude_km: 500, inclination_deg: 97.4}
plant: {model: j2}
step_s: 60
arrive_by_s: 11340
duration_s: 12600
vehicle: {mass_kg: 100, max_thrust_n: 1, thrust_error_fraction: 0.01, thrust_direction_error_deg: 0.5}
navigation:
  initial_position_error_m: 20
  initial_velocity_error_m_s: 0.02
  sensors:
    - type: range_bearing
      target: client
      range_noise_m: 0.1
      bearing_noise_deg: 0.05
      max_range_m: 3000
      field_of_view: {axis: [0, 1, 0], half_angle_deg: 40}
safety:
  obstacles:
    - {name: client, position_m: [0, 0, 0], radius_m: 80}
satellites:
  - {name: servicer, position_m: [0, -2000, 0]}
destinations:
  - {name: hold_point, position_m: [0, -100, 0]}
