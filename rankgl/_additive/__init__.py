"""The additive model: a rank group lasso whose groups are lines, curves, factors and pairs.

- ``axes`` puts each column on knots or levels, and ``bases`` has the functions on those.
- ``blocks`` makes groups of them. ``interactions`` proposes pairs and triples, and ``steps`` jumps.
- ``working`` is the ridge model of the search, with ``random_effects`` for very many levels.
- ``search`` takes it through rounds of ``smoothing``, the rows' weights by ``spread``, and perhaps
  ``elimination``. ``dependence`` allows for clusters, and ``sample`` for very many rows.
- ``final`` solves and certifies the group lasso that the search has set up.
- ``tabulation`` turns its solution into ``terms``, with the help of ``margins`` and ``concurvity``.
- ``bands`` has their covariance, and ``distribution`` that of y around their sum.
"""
