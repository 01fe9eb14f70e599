seed: 0  # type: int seed of every random draw
replications: 1000  # type: int simulated samples behind each point
n: 5000  # type: int departures in a sample
max_r: 10  # type: int the ranks tried are 1 to this
loads: [0.5, 1, 2, 3, 4, 5, 6, 8, 10, 12]  # type: list[float] mean numbers inside, rising
jobs: null  # type: int|None worker processes; None uses every core
scheduler: null  # type: str|None address of a Dask scheduler; None runs on this machine
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
