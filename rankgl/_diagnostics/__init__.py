"""Every check that ends in a warning or a note, each with its evidence and its cure.

A check returns its *doubts*: instances of the classes in ``rankgl.exceptions``. The caller warns of
them, and keeps them for the summary.

- On the input: ``text`` that was not meant as a factor, ``row_order``, ambiguous ``labels``, and
  too few ``clusters``. At ``predict``, ``new_data`` that is coded differently.
- On a fit: its ``solves``; groups that were ``left_out`` by their ``scale`` or by ``ties`` in y;
  and rows of high ``leverage``. On ``searches``: leaking folds, and lists of alphas that miss.
- On a summary: why a fit is ``empty``, why it has no ``p_values``, and ``heteroscedasticity``.
- On ``group_tests``: what went ``untested``, and what should be among the ``controls``.
- On the tests of both: ``filled`` cells, and ``autocorrelation``.
"""
