"""What to delist, and what can be promised? See `solve.review_range` and `store.review_store`."""
