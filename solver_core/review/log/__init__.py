"""The log: the days that it covers, and its sales by day and brand."""
