"""How bad could the average be? `solve.worst_case_expectation` answers for one loss."""
