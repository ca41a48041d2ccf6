# The campaign of docs/performance.md: twenty satellites gather from 3 km into a 30 m grid.
format: 1
name: Twenty into a grid
orbit: {altitude_km: 450, inclination_deg: 51.6}
plant: {model: j2}
arrive_by_s: 5400
duration_s: 6000
vehicle: {max_thrust_n: 0.8, thrust_error_fraction: 0.02}
navigation: {position_noise_m: 0.1, velocity_noise_m_s: 0.001}
safety: {min_separation_m: 10}
formation: {type: grid, spacing_m: 30}
dispersions: {position_m: 100, velocity_m_s: 0.05, mass_fraction: 0.03, max_thrust_fraction: 0.05}
satellites:
  - {name: s1, position_m: [411, -691, -1377]}
  - {name: s2, position_m: [-1450, 940, 1238]}
  - {name: s3, position_m: [320, 688, 131]}
  - {name: s4, position_m: [1305, 948, -1492]}
  - {name: s5, position_m: [1072, -1399, 689]}
  - {name: s6, position_m: [-973, 1090, 124]}
  - {name: s7, position_m: [-601, -232, -1415]}
  - {name: s8, position_m: [-1127, 512, 442]}
  - {name: s9, position_m: [346, -349, 1492]}
  - {name: s10, position_m: [1443, 557, 451]}
  - {name: s11, position_m: [565, -333, -1095]}
  - {name: s12, position_m: [664, 76, -569]}
  - {name: s13, position_m: [-42, 1168, 1302]}
  - {name: s14, position_m: [-427, 215, -534]}
  - {name: s15, position_m: [283, -486, -325]}
  - {name: s16, position_m: [1171, -819, 370]}
  - {name: s17, position_m: [-1248, 998, 861]}
  - {name: s18, position_m: [-782, 1129, -1324]}
  - {name: s19, position_m: [-492, -1049, -149]}
  - {name: s20, position_m: [889, -808, -1344]}
