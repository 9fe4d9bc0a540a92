"""Small tools that know nothing of regression.

``arguments`` checks the user's numbers, flags and seeds. ``blas`` has products and the limit on
threads, which is a ``shared_setting``. ``memory`` refuses what would not fit. ``progress`` prints,
``notices`` warns, and ``types`` names the arrays.
"""
