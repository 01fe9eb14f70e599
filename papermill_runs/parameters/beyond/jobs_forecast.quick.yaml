first_year: 2012
refit_months: 120
steps: 50
