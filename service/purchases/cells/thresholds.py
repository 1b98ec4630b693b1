"""How much agreement among rows counts as evidence, throughout the reader.

Every threshold in the reader trades the same two errors. Too strict, and a true pattern is missed
in a small or untidy file. Too lax, and chance passes for a pattern, so that a clean file is misread
or is asked a needless question. `python -m benchmarks.misreadings` counts both errors over shops of
several sizes whose true sales are known, so run it before and after changing one.
"""

FEWEST_ROWS = 3
"""Fewer rows than this agree by chance too often to count as evidence."""
NEARLY_ALL = 0.9
"""The share of rows that must follow a habit of the file, such as writing whole numbers. Real rows
break a habit now and then, so all of them would be too much to ask."""
