"""Benchmarks and the paper's figures. Run a module from the checkout: python -m bench.indexing"""
