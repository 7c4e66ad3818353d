"""Path diagrams in RAM notation: variables to places, parameters to curves, and both to DOT.

Graphviz's own layouts shuffle indicators and print estimates over each other, so the places are
chosen here and Graphviz draws them. Points are complex numbers, in printer's points with y upward.
"""
