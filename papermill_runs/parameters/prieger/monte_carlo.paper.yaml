seed: 0  # type: int seed of every random draw
rounds: 1000  # type: int simulated paths in each of the four simulations
periods: [100, 1000]  # type: list[int] lengths of the short and the long series
alpha: [0.0, 1.0]  # type: list[float] constant and slope of the arrival rate
beta: [0.0, 1.0]  # type: list[float] constant and slope of the service rate
covariate_means: [1.193, -0.193]  # type: list[float] of x and z at low intensity; swapped at high
covariate_draws: 200  # type: int fresh draws of the covariates behind each sampling range
pilot_rounds: 20  # type: int paths fitted on each fresh draw (five times as many are summarised)
whole_studies: [20, 4]  # type: list[int] full reruns of each short and long simulation, as a check
jobs: null  # type: int|None worker processes; None uses every core
scheduler: null  # type: str|None address of a Dask scheduler; None runs on this machine
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
