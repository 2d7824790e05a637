"""Matrices among other statistics, as programs and journals report them."""
