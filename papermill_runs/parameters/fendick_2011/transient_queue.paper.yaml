seed: 0  # type: int seed of every random draw
paths: 50000  # type: int simulated paths behind each check
start: 1.5  # type: float length of the queue at time 0, in the first figure
drift: -0.3  # type: float mean net input in a unit of time, in the first figure
now: 26  # type: int week from which the shared inventory is forecast
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
