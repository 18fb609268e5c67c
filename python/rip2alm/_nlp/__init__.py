"""The user's functions and their derivatives, as the backends need them."""
