repeats: 10
draws: 5000
