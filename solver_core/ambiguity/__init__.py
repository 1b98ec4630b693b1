"""The sets of chains that the data cannot rule out, and how large they should be.

Start with `protocol`, which is all that the rest of the solver knows of a set, and `build`.

    the sets         `conditional_entropy` (the paper's), `iid`, `wasserstein`; listed in `kinds`
    the data         `sample` for the long run, `turnover` for customers who come and go,
                     `smoothing` for thin rows, `per_purchase` to hide the hub that both may add
    the radius       `calibration` puts together `radii` (from a confidence), `customers` (for
                     their differences) and `selective` (for the luck of a choice)
    the money paid   `takings` for what each state's trips pay, `in_money` to add it to any set
    several sets     `weights`
    what to know     `data_warnings` before a solve, `answer_warnings` after it
"""
