rounds: 60
covariate_draws: 10
pilot_rounds: 5
whole_studies: [2, 1]
