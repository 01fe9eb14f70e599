repeats: 40
