seed: 0  # type: int seed of every random draw
horizon: 60.0  # type: float length of the season, in days
mean_stay: 10.0  # type: float mean time in the system, in days
doublings: 8  # type: int the number of steps doubles this many times, from 4
paths: 5000  # type: int simulated queues behind the check of the Poisson law
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
