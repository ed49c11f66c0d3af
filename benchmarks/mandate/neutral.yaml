# @package _global_
# Without a target, the lowest VaR is that of holding nothing. This one is half the highest mean.
constraints: {total_weight: 0, lower: -0.2, upper: 0.2, max_gross: 2}
grid: {targets: 3, pick: [3]}
