# @package _global_
constraints: {min_holding: 0.05}
