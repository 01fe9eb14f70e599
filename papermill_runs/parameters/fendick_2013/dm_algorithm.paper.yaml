seed: 0  # type: int seed of every random draw
repeats: 200  # type: int repeats of the paper's experiment behind each sampling range
bias_repeats: 40  # type: int repeats of each setting in the study of bias
periods: 8000  # type: int length of the long series in Tables 6-8
rho: -0.1  # type: float mean net input a period
theta: 1.1  # type: float volatility of the net input
tau: 0.1  # type: float size of the tendency to reverse; it must be under theta / (memory + 1)
memory: 3  # type: int periods that the simulated net input remembers (M)
jobs: null  # type: int|None worker processes; None uses every core
scheduler: null  # type: str|None address of a Dask scheduler; None runs on this machine
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
