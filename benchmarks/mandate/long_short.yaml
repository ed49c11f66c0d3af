# @package _global_
constraints: {lower: -0.3, max_gross: 1.6}
