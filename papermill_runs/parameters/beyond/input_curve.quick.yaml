repeats: 20
other_stays: [3, 30]
