"""The HTTP routes: validate, hand over, answer."""
