seed: 0  # type: int seed of every random draw
paths: 100000  # type: int simulated paths behind each check
tau_persistent: -1.0  # type: float τ of the process that carries on as it began
tau_reverting: 0.5  # type: float τ of the process that is drawn back to zero
output_dir: null  # type: str|None folder for tables and figures; None writes nothing
