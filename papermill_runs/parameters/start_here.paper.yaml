seed: 0  # type: int seed of every random draw
days: 14  # type: int days of flights to use, up to 31
residence_days: 10.0  # type: float mean time that a fish stays in the stream
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
