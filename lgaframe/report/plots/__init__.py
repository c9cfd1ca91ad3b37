"""Each figure, as a specification in Plotly's schema. The page and `lgaframe.figures` draw the same ones.

Plain dicts, since Plotly's own classes take tens of milliseconds to build and a page holds thousands.
NumPy arrays in them are for drawing, and a page rounds them; lists keep their values.
"""
