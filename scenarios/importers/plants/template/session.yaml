# A made-up fleet. Put your own in its place, then run: clearrun import plants . --out ../days
# plants:   availability is a share, or the name of a column of profiles. Empty means 1.
# load:     a column of MW for each zone. For many days, give `time` (2030-01-07 13:00) in place of `period`.
# profiles: shares, by the same periods or times as the load.
# lines and storage are tables of a session, and may be deleted.
synthetic: true  # delete this line once the figures are yours
price_max: 4000  # EUR/MWh that load pays at most
