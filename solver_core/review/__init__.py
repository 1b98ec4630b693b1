"""What should be delisted, and what can be promised of the range that is left?

`answer.solve.review_range` answers for one category, and `store.solve.review_store` for a whole
store. Both forecast each brand's sales over a *horizon*, choose a range, and give two bounds that
should hold with a stated confidence: a *floor* under that range's sales, and a *ceiling* on the
share of sales that the delisting costs. A "brand" is whatever is chosen between, and often a single
product. A "trip" is one visit or order, and a "purchase" one brand on a trip.

Three ideas stand in for special cases. What cannot be judged is not cut (`life`, `seasons`). The
log's own record corrects the figures (`track_record`). And there is one review, alone or as a row
of a store (`decision`). Each folder knows only those above it:

    log/        calendar      the days covered, periods, closed weekdays and gaps
                sales         checks the trips, and adds them up by day and brand
                stores        how a chain's forecast is shared among its stores
    forecast/   chance        how much of a difference is chance
                life          which products are too new, and which are gone
                shares        each product's share, by a blend of its past
                seasons       what last year says of the total and of each product
                pace          the category's total
                products      joins these in a `Forecast` for each date
                substitution  where the shoppers of a missing brand go
                outlook       a forecast beside its log and its shoppers
    bounds/     floor, ceiling
                promise       one range's figures
                track_record  the same review at earlier dates, and the `Correction` from it
                worst_case    the paper's worst case under the range
    range/      checks, brief what is asked, and the range that answers it
                shelf, choice the rules, and the best range under them
                order         a cut across all categories, within one ceiling
    answer/     decision      from the forecasts to the range and its bounds
                solve         a range review; `tables`, `warnings` and `results` have the rest
    store/      category      one category on the store's calendar
                solve         a store review, and the store's own bounds
                follow_up     a promise against the days that have passed since

The bounds are calibrated, not proved. Each tuned constant says what it trades, and

    python -m benchmarks.review_rules ...   lists them all, and what each rule earns on real logs
    python -m benchmarks.small_shops        has simulated categories whose future is known
    python -m benchmarks.small_stores       has such stores

docs/evidence/real-logs.md has the current figures.
"""
