seed: 0  # type: int seed of every random draw
repeats: 200  # type: int paths behind each comparison of the three queues
periods: 2000  # type: int length of a path
draws: 100000  # type: int single periods drawn to check the laws
rho: -0.1  # type: float mean net input a period
theta: 1.1  # type: float volatility of the net input
tau: 0.1  # type: float size of the tendency to reverse; it must be under theta / (memory + 1)
memory: 3  # type: int periods that the net input remembers (M)
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
