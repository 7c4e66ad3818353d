"""Path diagrams in RAM notation: variables to places, parameters to curves, and both to DOT.

Graphviz's own layouts shuffle indicators and print estimates over each other, so the places are
chosen here and Graphviz draws them. Points are complex numbers, in printer's points with y upward.

A `Graph` gets a `Plan`, which is a grid, from its `waves`, its causal `layers` or the user's
`grid`. `placement` turns the plan into shapes, `routing` adds arrows and estimates where they are
clear of each other, `layout` makes room until all are, and `dot` writes the result.
"""
