# Four satellites are assigned by their two-burn cost, then gathered and held by a regulator,
# in the 402 km orbit of Rahmani, Hadaegh and Agrawal. The paper gives no positions.
format: 1
name: Formation keeping
orbit: {altitude_km: 402}
arrive_by_s: 6600
duration_s: 11100
controller: {type: lqr}
assignment: {method: min_total, cost: two_burn}
satellites:
  - {name: s1, position_m: [300, 500, 100]}
  - {name: s2, position_m: [-400, 200, -150]}
  - {name: s3, position_m: [-200, -600, 250]}
  - {name: s4, position_m: [350, -300, -200]}
destinations:
  - {name: d1, position_m: [0, 100, 100]}
  - {name: d2, position_m: [0, -100, 100]}
  - {name: d3, position_m: [0, -100, -100]}
  - {name: d4, position_m: [0, 100, -100]}
