# Ten 5 kg cubesats without propulsion leave a dispenser 100 m apart, and spread evenly round their
# orbit by turning their panels into the air or out of it. The least time for that is 33.6 days;
# they have 40. Guidance begins with a density that is 25 % too low. See docs/methods/drag.md.
format: 1
name: Ten cubesats spread round the orbit by drag
orbit: {altitude_km: 420, inclination_deg: 97.1, mean: true}
step_s: 21600
arrive_by_s: 3456000
duration_s: 3715200
plant: {model: j2, drag: true, density_kg_m3: 2.95e-12}
vehicle: {mass_kg: 5, thrusters: drag, ballistic_range_kg_m2: [11.7, 61.4]}  # 0.195 to 0.037 m², Cd 2.2
navigation: {density_kg_m3: 2.2125e-12, position_noise_m: 5, velocity_noise_m_s: 0.01}
arrival: {position_m: 20000, velocity_m_s: 1}
satellites:
  - {name: c1, roe_m: [0, -450, 0, 0, 0, 0]}
  - {name: c2, roe_m: [0, -350, 0, 0, 0, 0]}
  - {name: c3, roe_m: [0, -250, 0, 0, 0, 0]}
  - {name: c4, roe_m: [0, -150, 0, 0, 0, 0]}
  - {name: c5, roe_m: [0, -50, 0, 0, 0, 0]}
  - {name: c6, roe_m: [0, 50, 0, 0, 0, 0]}
  - {name: c7, roe_m: [0, 150, 0, 0, 0, 0]}
  - {name: c8, roe_m: [0, 250, 0, 0, 0, 0]}
  - {name: c9, roe_m: [0, 350, 0, 0, 0, 0]}
  - {name: c10, roe_m: [0, 450, 0, 0, 0, 0]}
destinations:  # 36° apart. Drag cannot undo what J2 does to the planes, so δi is left free.
  - {name: d1, roe_m: [0, -19221300, 0, 0, null, null]}
  - {name: d2, roe_m: [0, -14949900, 0, 0, null, null]}
  - {name: d3, roe_m: [0, -10678500, 0, 0, null, null]}
  - {name: d4, roe_m: [0, -6407100, 0, 0, null, null]}
  - {name: d5, roe_m: [0, -2135700, 0, 0, null, null]}
  - {name: d6, roe_m: [0, 2135700, 0, 0, null, null]}
  - {name: d7, roe_m: [0, 6407100, 0, 0, null, null]}
  - {name: d8, roe_m: [0, 10678500, 0, 0, null, null]}
  - {name: d9, roe_m: [0, 14949900, 0, 0, null, null]}
  - {name: d10, roe_m: [0, 19221300, 0, 0, null, null]}
