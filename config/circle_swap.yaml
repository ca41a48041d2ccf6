# Twelve satellites swap across a circle under a regulator that avoids nothing. The safety filter
# keeps them apart. Compare with --set safety.filter=false.
format: 1
name: Swap across a circle
orbit: {altitude_km: 500}
arrive_by_s: 6000
duration_s: 6600
controller: {type: lqr}
safety:
  min_separation_m: 30
  filter: true
satellites:
  - {name: s1, position_m: [0, 200, 0], destination: d1}
  - {name: s2, position_m: [0, 173.2, 100], destination: d2}
  - {name: s3, position_m: [0, 100, 173.2], destination: d3}
  - {name: s4, position_m: [0, 0, 200], destination: d4}
  - {name: s5, position_m: [0, -100, 173.2], destination: d5}
  - {name: s6, position_m: [0, -173.2, 100], destination: d6}
  - {name: s7, position_m: [0, -200, 0], destination: d7}
  - {name: s8, position_m: [0, -173.2, -100], destination: d8}
  - {name: s9, position_m: [0, -100, -173.2], destination: d9}
  - {name: s10, position_m: [0, 0, -200], destination: d10}
  - {name: s11, position_m: [0, 100, -173.2], destination: d11}
  - {name: s12, position_m: [0, 173.2, -100], destination: d12}
destinations:
  - {name: d1, position_m: [0, -200, 0]}
  - {name: d2, position_m: [0, -173.2, -100]}
  - {name: d3, position_m: [0, -100, -173.2]}
  - {name: d4, position_m: [0, 0, -200]}
  - {name: d5, position_m: [0, 100, -173.2]}
  - {name: d6, position_m: [0, 173.2, -100]}
  - {name: d7, position_m: [0, 200, 0]}
  - {name: d8, position_m: [0, 173.2, 100]}
  - {name: d9, position_m: [0, 100, 173.2]}
  - {name: d10, position_m: [0, 0, 200]}
  - {name: d11, position_m: [0, -100, 173.2]}
  - {name: d12, position_m: [0, -173.2, 100]}
