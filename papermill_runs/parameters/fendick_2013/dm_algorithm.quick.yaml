repeats: 3
bias_repeats: 2
periods: 1000
