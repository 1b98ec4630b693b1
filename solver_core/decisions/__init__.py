"""Decisions that are best in their worst case."""
