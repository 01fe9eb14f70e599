seed: 0  # type: int seed of every random draw
repeats: 300  # type: int simulated seasons behind each coverage figure
rates: [0, 10, 40, 25, 1, 5]  # type: list[float] true arrivals a day, for ten days each
lake_stay: 10.0  # type: float mean residence time assumed for Lake Erie, in days
other_stays: [2, 3, 5, 7, 15, 20, 30, 50]  # type: list[float] residence times to try beside it
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
