orbit: {altitude_km: 450}
step_s: 60
arrive_by_s: 600
duration_s: 9000
satellites: [{name: s, position_m: [0, 20, 0]}]
destinations:
  - name: d
    path: [[600,0,20,0,0,0,0],[3000,0,20,0,0,0,0],[3600,0,10,0,0,0,0],[9000,0,10,0,0,0,0]]
