repeats: 10
