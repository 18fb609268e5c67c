"""Batches, derivatives, and what the layers of PyTorch and JAX share."""
