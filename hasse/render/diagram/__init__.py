"""Hasse diagrams as pictures, as DOT and in the terminal.

Graphviz needs a system program, and the wheels that bundle it need system libraries. Drawing with matplotlib works
after `pip install` alone, so the `graphviz` package only writes the DOT.
"""
