"""A whole store: its categories side by side, and its own bounds."""
