seed: 0  # type: int seed of every random draw
first_year: 2008  # type: int forecasts begin in July of this year, 2005 to 2012
refit_months: 12  # type: int months between refits of every model
steps: 500  # type: int steps of the DM algorithm
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
