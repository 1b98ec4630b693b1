"""The names and words that exports use, in nine languages. They are data, and decide nothing."""
