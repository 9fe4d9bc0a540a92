"""What is minimized, with no word on how. Nothing here changes once it is made.

A ``problem`` joins a ``loss`` and a ``penalty`` on a ``centred`` X, and keeps its unpenalized
columns as an orthogonal ``basis``. The penalty is a ``norm`` (or ``sparse_norm``), and perhaps a
ridge. The loss is one of the ``score_functions`` on some ``rows``, which own the weights and the
solver's coordinates. ``robust`` has their quantiles. A ``sorter`` is the exception: scratch memory,
which a solve lends to the loss. A tall X is known by its ``moments``. ``draws`` are the loss's
subgradients under no signal, which with clusters are ``flips`` of a fit's.
"""
