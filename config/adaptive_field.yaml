# The move of potential_field.yaml, with the field shaped by the orbit's own motion.
format: 1
name: Adaptive potential field
orbit: {altitude_km: 300}
arrive_by_s: 7200
controller: {type: adaptive_apf}
safety:
  obstacles:
    - {name: debris, position_m: [0, 500, 0], radius_m: [80, 50, 120]}
satellites:
  - {name: s1, position_m: [0, 1000, 0]}
destinations:
  - {name: d1, position_m: [0, 0, 0]}
