# @package _global_
relative_to: SP500
