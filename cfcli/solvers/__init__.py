"""The methods, and the algorithms behind them. A solver knows no physics."""
