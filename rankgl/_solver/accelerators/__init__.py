"""Methods that are quicker than PALM on some problems. Each folder's ``driver`` says on which.

They share ``gram``, and a ``quadratic`` model that is minimized by ADMM's loop.
"""
