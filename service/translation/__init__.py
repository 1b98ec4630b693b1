"""What the operations share: labels to arrays and back, and the context that they run in."""
