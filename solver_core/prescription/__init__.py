"""Which decision costs least? `solve` chooses among candidates, or over a continuous region."""
