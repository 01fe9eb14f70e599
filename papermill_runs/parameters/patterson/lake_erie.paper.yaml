seed: 0  # type: int seed of every random draw
knots: [126, 141, 157, 163, 176, 187, 189]  # type: list[float] days between which a rate is constant
short_stay: 10.0  # type: float mean residence time of runs 1-3, in days
long_stay: 50.0  # type: float mean residence time of runs 4-6, in days
decimals: 2  # type: int decimals kept in the design matrix that is scored against Table 4
repeats: 400  # type: int simulated surveys behind the check of bias and spread
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
