"""The sets of chains that the data cannot rule out, and how large they should be."""
