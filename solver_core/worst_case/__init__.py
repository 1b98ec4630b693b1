"""The worst chain in a conditional relative entropy ball, and the proof that it is.

The *gain* of a chain is its long-run average loss, which the worst case makes as large as it can.
The *bias* `h` is what starting in each state adds to the total loss. The *budget* is radius × T.

    a local maximum     `frank_wolfe`, whose steps come from `newton_oracle` (or the paper's
                        `dual_sgd`), which solves one problem of `rows` for each state
    the other maxima    `search`, which climbs again from `traps`, `basins` and `closed_classes`
    the proof           `certificate`, which tries `sole_peak`, and else the `relaxation` (kernels
                        in `chords`) on a `box` of shares (kernels in `shifts`; guesses in
                        `steering` and `moments`)

A fault in a guess can only slow the proof or widen its gap. The bound is valid if `sole_peak`,
`rows`, `shifts`, `chords.greedy_fill` and the reasoning in `box` are right.
"""
