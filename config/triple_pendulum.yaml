# A cubesat 88 km ahead of its chief opens a 25 km cross-track swing in 65 orbits, letting J2
# do part of the work (the TOM case of Catanoso, Kempf, Schilling and D'Amico).
format: 1
name: Triple pendulum acquisition
orbit:
  semi_major_axis_km: 7015
  eccentricity: 0.006766
  inclination_deg: 97.8612
  raan_deg: 319.0802
  arg_perigee_deg: 107.2004
  mean_anomaly_deg: 105.9972
  mean: true
step_s: 194.9   # 30 to the orbit
arrive_by_s: 380055
duration_s: 385902
plant: {model: mean_j2}
vehicle: {mass_kg: 4, max_thrust_n: 0.00048, reserve_m_s: 100}
controller: {type: roe_mpc}
arrival: {position_m: 5}
satellites:
  - {name: deputy, roe_m: [0, 88420, 0, 0, 0, 0]}
destinations:
  - {name: pendulum, roe_m: [0, 85000, 0, 0, 0, 25000]}
