"""Which brands to offer? `solve.select_brands` chooses; `caution` varies the radius.

`problem` checks the inputs and sizes the sets, and `master` proposes selections to the loop in
`decisions.cutting_planes`: from a `binary_program` at first, and from a `tree` of
`fractional_program`s, helped by `swaps`, once that is slow. `quick_choice` serves the redraws of
the selective guarantee.
"""
