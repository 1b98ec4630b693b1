"""Stage 3: what each row says, and which trip it belongs to.

An upload may have several headers, and the rows under one header are a *part*. `part` reads one:
its cells (`rows`), why a row is no purchase (`reasons`, `statuses`), and its units and money
(`amounts`). `joining` then makes one `table` of lines from all parts, with one label for each
brand, and with each line's trip (`trip_rules`) and segment (`segments`). `account` records how.
"""
