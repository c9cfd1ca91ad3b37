"""The broad search, which turns a mission into ranked candidates. Start reading at `broad.search`.

Four files are the paper's four modules. Each is listed here with the files that serve it.

    body      Samples the dates of each encounter. `body_checks` refuses bodies that cannot be searched,
              and `tisserand` rules out unpromising sequences.
    leg       Solves Lambert's problem between two grids of dates, and asks the leg models for legs, a
              `batch` at a time. `limits` prunes them, and `table` stores them. `connect` orders the work,
              and `network` lets each leg narrow its neighbours. `pairs` and `depletion` serve the models.
    flyby     Finds each leg's cheapest way to the end by dynamic programming. `graph` lays the legs out
              for it, `bands` finds the cheapest way on, and `flyby_rows` calls the flyby model.
    combo     Lists the cheapest chains of legs by A*. `clusters` keeps some for each launch period, by
              their total Δv and by their `strain`. `candidates` writes them as a table and ranks them.

`size` and `forecast` refuse a search that is too large, and `survey` sizes a chemical one. `threads` shares a
search among cores, and `windows` among machines. `tally` counts what each filter removes, from which
`reasons` and `causes` explain an empty search.
"""
