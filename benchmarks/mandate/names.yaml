# @package _global_
constraints: {max_assets: 10}
