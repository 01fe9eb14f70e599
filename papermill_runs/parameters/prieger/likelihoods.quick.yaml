periods: 100
repeats: 50
