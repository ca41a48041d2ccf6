# Three inspectors close in on a client. If any of them lost its thrust at any instant, it would
# coast clear of the client and of the others for an orbit.
# Compare with --set safety.passive.enforce=false.
format: 1
name: Passively safe inspection
orbit: {altitude_km: 500, inclination_deg: 97}
arrive_by_s: 11340
duration_s: 12000
safety:
  min_separation_m: 50
  obstacles:
    - {name: client, position_m: [0, 0, 0], radius_m: 50}
  passive: {horizon_s: 5700}
satellites:
  - {name: s1, position_m: [0, -1000, 0]}
  - {name: s2, position_m: [0, -800, 0]}
  - {name: s3, position_m: [0, -600, 0]}
formation: {type: safety_ellipse, radius_m: 300}
