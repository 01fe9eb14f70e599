days: 10
repeats: 2
