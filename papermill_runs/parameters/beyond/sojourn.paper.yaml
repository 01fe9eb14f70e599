seed: 0  # type: int seed of every random draw
n: 5000  # type: int exits in each simulated record
loads: [1, 6, 20]  # type: list[float] mean numbers inside at which the methods are compared
sizes: [500, 5000, 50000]  # type: list[int] lengths of record at which the error is measured
repeats: 8  # type: int records behind each mean error
jobs: null  # type: int|None worker processes; None uses every core
scheduler: null  # type: str|None address of a Dask scheduler; None runs on this machine
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
