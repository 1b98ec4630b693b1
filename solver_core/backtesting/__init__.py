"""How cautious to be? `replay.backtest` tries selections on purchases that they did not see."""
