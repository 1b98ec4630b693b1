"""Stage 3: what each row says under the settled reading, and which trip it belongs to.

An upload may have several headers, and the rows under one header are a *part*. `part` reads one:
its cells (`rows`), why a row is no sale (`marks`, `statuses`, `subtotals`), and its units and money
(`amounts`). `joining` then makes one `table` of lines from all parts, with each line's trip
(`trip_rules`) and segment (`segments`). `account` records how.

No column is chosen here. What only the whole file can show, such as a status that is not known,
is noted as a doubt.
"""
