"""Every check that ends in a warning or a note.

A warning says that the data allow no right answer, or that some of them were set aside. A check
returns its *warnings*: instances of the classes in ``rankgl.exceptions``. The caller warns of them,
and keeps them for the summary.

- On the input: ``cells`` that were filled or set aside, odd ``text``, and too few ``clusters``. At
  ``predict``, ``new_data`` that the model does not know.
- On a fit: its ``solves``, and ``searches`` whose list of alphas misses the best.
- On a summary: why a fit is ``empty``, why it has no ``p_values``, and ``heteroscedasticity``.
- On ``group_tests``: what went ``untested``, and what should be among the ``controls``.
- On the tests of both: ``autocorrelation``.
"""
