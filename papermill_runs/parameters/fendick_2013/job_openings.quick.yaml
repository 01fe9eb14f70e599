repeats: 4
steps: 50
