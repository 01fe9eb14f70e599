periods: 1000
shown: 100
study_periods: 500
repeats: 2
