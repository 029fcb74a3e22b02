why: A curtailable block may be cut although it is in the money. With B1 cut to 40 MW, nobody
  loses at any price from 20 to 50, and welfare is 6000 - 400 - 1600 = 4000; either block alone gives 2400.
runs:
- options: {design: conventional, exact: true, time_limit: 10}
  summary: {status: optimal, audit: passed, welfare: 4000, pab: 0}
  blocks:
  - {id: B1, ratio: 0.666667}
  - {id: B2, ratio: 1}
