"""Which brands to offer? `solve.select_brands` chooses; `caution` varies the radius."""
