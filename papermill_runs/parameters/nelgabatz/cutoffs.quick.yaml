replications: 10
resamples: 200
