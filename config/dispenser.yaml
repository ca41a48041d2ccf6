# Six cubesats leave one dispenser, drift for six hours, and within three days form a projected
# circle about their own centre, which by then is some 400 km behind the upper stage.
format: 1
name: Six cubesats from one dispenser
orbit: {altitude_km: 500, inclination_deg: 97.4}
step_s: 300
arrive_by_s: 259200
duration_s: 265200
plant: {model: j2}
vehicle: {mass_kg: 12, max_thrust_n: 0.001, reserve_m_s: 10, no_thrust_s: [[0, 21600]]}
controller: {type: roe_mpc}
arrival: {position_m: 5, velocity_m_s: 0.02}
satellites:
  - {name: c1, position_m: [0, 0, 0], velocity_m_s: [0, 0.45, 0]}
  - {name: c2, position_m: [0, 2, 0], velocity_m_s: [0, 0.47, 0]}
  - {name: c3, position_m: [0, 4, 0], velocity_m_s: [0, 0.49, 0]}
  - {name: c4, position_m: [0, 6, 0], velocity_m_s: [0, 0.51, 0]}
  - {name: c5, position_m: [0, 8, 0], velocity_m_s: [0, 0.53, 0]}
  - {name: c6, position_m: [0, 10, 0], velocity_m_s: [0, 0.55, 0]}
formation: {type: projected_circular, radius_m: 1000, centre: fleet}
