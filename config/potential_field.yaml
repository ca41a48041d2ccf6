# A potential field leads one satellite around an ellipsoid that lies across its way.
# Compare with adaptive_field.yaml, or with --set controller.type=min_fuel.
format: 1
name: Potential field
orbit: {altitude_km: 300}
arrive_by_s: 7200
controller: {type: apf}
safety:
  obstacles:
    - {name: debris, position_m: [0, 500, 0], radius_m: [80, 50, 120]}
satellites:
  - {name: s1, position_m: [0, 1000, 0]}
destinations:
  - {name: d1, position_m: [0, 0, 0]}
