replications: 10
