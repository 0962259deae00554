"""Gradient-free optimizers over a space of combinations.

Each method is a function of a `Run`, a generator and keyword options. It proposes ranks or rows
until the run stops it.
"""
