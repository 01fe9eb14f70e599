repeats: 20
