"""The public fits, and our own methods behind them."""
