"""The additive model: a rank group lasso whose groups are lines, curves, factors and pairs.

- ``axes`` places the cells of a variable on a short list of *states*: its knots or its levels.
- ``blocks`` has the groups. Each is a table of basis functions on those states.
- ``search`` chooses the blocks and a penalty for each. It steps a ``working`` model by the rule in
  ``smoothing``, takes candidates from ``pairs``, weighs the rows by their ``spread``, and under
  "select" ends with ``elimination``. ``dependence`` tells each step what clusters of rows change.
- ``final`` solves and certifies the group lasso that the search has set up.
- ``terms`` turns its solution into plain tables, once ``margins`` has moved out of each pair what
  its two curves can show.
- ``bands`` has their covariance, and ``distribution`` that of y around their sum.
"""
