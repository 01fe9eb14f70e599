seed: 0  # type: int seed of every random draw
periods: 300  # type: int length of the simulated series
repeats: 1000  # type: int simulated paths behind each check by simulation
z_mean: 1.193  # type: float mean of the covariate z; a larger one gives longer stays
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
