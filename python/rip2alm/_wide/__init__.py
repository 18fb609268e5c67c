"""Solves a WideLP: the passes over its blocks, on one rank or several."""
