"""Reading cells as numbers, dates, ids and labels. Nothing here knows what a column is for."""
