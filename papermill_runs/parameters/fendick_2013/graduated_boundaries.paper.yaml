seed: 0  # type: int seed of every random draw
repeats: 200  # type: int repeats of the paper's experiment behind each sampling range
periods: 8000  # type: int length of the long series
rho: -0.1  # type: float mean net input a period
theta: 1.1  # type: float volatility of the net input
tau: 0.1  # type: float tendency of the net input to reverse; it must be under theta / (memory + 1)
memory: 3  # type: int periods that the net input remembers (M)
true_omega: 5.0  # type: float ω of the queue that Table 9 fits; 1 is a sharp boundary
jobs: null  # type: int|None worker processes; None uses every core
scheduler: null  # type: str|None address of a Dask scheduler; None runs on this machine
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
