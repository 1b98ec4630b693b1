"""What to delist, and what can be promised in money? `solve.review_range` answers."""
