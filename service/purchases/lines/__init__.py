"""Stage 3: what each row says. It decides nothing that needs a second row, but for trips.

`part` reads one table: its cells (`rows`), why a row is no purchase (`reasons`, `statuses`), and
its units and money (`amounts`). `joining` makes one `table` of lines from all parts, with one
label for each brand, and each line's trip (`trip_rules`) and segment (`segments`).
"""
