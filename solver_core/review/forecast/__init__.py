"""The forecast: each product's money in the period ahead, and where its shoppers would go."""
