"""What should be delisted, and what can be promised of the range that is left?

`solve.review_range` answers for one category, and `store.review_store` for a whole store. Both
forecast each brand's sales over a *horizon*, choose the range with the best forecast, and give two
bounds that should hold with a stated confidence: a *floor* under that range's sales, and a
*ceiling* on the share of sales that the delisting costs. A "brand" is whatever is chosen between,
and often a single product. A "trip" is one visit or order, and a "purchase" one brand on a trip.

The modules, in the order in which a review uses them:

    The log       sales         checks the trips, and adds them up by day and brand
                  opening       finds the days covered, the closed weekdays and the gaps
    The forecast  life          tells which brands are new and which are gone
                  forecast      each brand's share of the period ahead
                  pace          the category's total in that period
                  substitution  where the shoppers of a missing brand go
                  outlook       joins these in an `Outlook`, and values any range as a `Promise`
    The range     brief         what is asked, and the range that answers it
                  shelf         the rules, and the best range without substitution
                  choice        the best range with substitution, helped by `near_ties`
    The bounds    floor         the errors behind the floor
                  ceiling       the ceiling
                  sampling      the paper's worst case, for the floor on a single trip
                  track_record  the same review at earlier dates, beside what followed
    The answer    solve         a range review from start to end
                  delisting     its tables of brands; `warnings` and `results` have the rest
    A store       store         a store review from start to end, and the store's own bounds
                  category      a category on the store's calendar, and its tuning
                  store_cut     a cut across all categories, within one ceiling
                  store_part    one category's review; `store_results` has the types

The bounds are calibrated, not proved: their constants were set so that they hold on real logs.
Each constant names the benchmark that shows a wrong value. After changing one, run

    python -m benchmarks.range_review FOLDER --settling   real categories, against the next period
    python -m benchmarks.small_shops                      simulated shops whose future is known
    python -m benchmarks.store_review FOLDER --settling   real stores

`--settling` keeps to half of the categories, so that the other half still tests the result. A few
constants guard a case that none of these holds, and say so. docs/evidence/real-logs.md has the
current figures.
"""
