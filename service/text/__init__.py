"""Labels and sentences: their order, their spellings, and the pieces of messages."""
