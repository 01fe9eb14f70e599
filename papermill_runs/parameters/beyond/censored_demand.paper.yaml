seed: 0  # type: int seed of every random draw
periods: 8000  # type: int length of the series on which memory and omega are chosen
shown: 300  # type: int length of the series whose demand and forecast are drawn
study_periods: 1000  # type: int length of each series in the comparison with DM
repeats: 16  # type: int series for each level of censoring in that comparison
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
