"""What a pair's orders cost for the rolls that they get, in each form that a method needs.

An MTO order pays its tiers for the rolls that it is short, cheapest first. An MTS order pays for its lost sales, and
for its closing stock I the convex cost  f(I) = holding_cost * I + penalty(safety_stock - I).  Stock passes to the next
order of the chain, and is never discarded.

| module | form |
|---|---|
| `value` | the cost of a given supply, and a cut there |
| `priced` | the least cost if rolls can be bought at given prices |
| `incremental` | the cost of one roll more or less, kept up to date roll by roll |
| `rows` | the rows and columns of an LP |
| `free` | the same orders with the holding cost moved out, which the next three start from |
| `proximal` | the rows of a first-order method |
| `by_period` | chains cut into periods, for the vehicle bound |
| `layers` | chains cut into layers of rolls, for the setup bound |
"""
