"""What proves a fit optimal, whichever method found it.

``_bounds`` states the primal and the dual, and bounds the minimum over a working set. ``whole``
extends that to all of X and to the user's response, whose outliers ``clipping`` has moved in.
"""
