"""The seven figures of Parque (2021), measured again: python -m bench.paper"""
