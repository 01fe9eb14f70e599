n: 1000
loads: [6]
sizes: [500]
repeats: 2
