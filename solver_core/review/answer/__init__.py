"""One category's review from start to end, with its tables and warnings."""
