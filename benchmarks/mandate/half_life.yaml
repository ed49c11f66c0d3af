# @package _global_
half_life: 250
