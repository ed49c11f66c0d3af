dataset: {path: datasets/renewal_losses.csv, kind: losses, unit: money,
          scenario: year, event: event, asset: treaty, scenario_count: 2000}
assets: {path: datasets/renewal_treaties.csv, name: treaty, expected_return: profit,
         upper: offered, min_holding: smallest, all_or_nothing: whole, previous: expiring}
constraints: {total_weight: null}                 # the lines need not add up to anything
objective: {maximize: mean}                       # the most expected profit
limits:
  - {var: 0.01, max: 16}                          # the 1-in-100 year
  - {var: 0.01, of: largest_event, max: 15}       # the 1-in-100 largest event
  - {cvar: 0.01, max: 19}                         # the mean of the worst 1% of the years
  - {var: 0.004, where: {zone: US wind}, max: 14} # the 1-in-250 year of one zone
certificates: true
