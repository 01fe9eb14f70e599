repeats: 5
periods: 2000
