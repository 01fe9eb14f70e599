seed: 0  # type: int seed of every random draw
days: 365  # type: int length of the simulated census
horizon: 21  # type: int days forecast
missing: 0.4  # type: float share of days on which nobody counts
repeats: 300  # type: int simulated censuses behind each measured rate
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
