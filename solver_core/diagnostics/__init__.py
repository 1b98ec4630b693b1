"""How do customers switch, and is it one chain? `analysis.analyse_chain` describes and tests."""
