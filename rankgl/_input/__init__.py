"""From what the user passed to checked arrays and labels.

``reading`` takes any X, and describes it by ``columns``. A data frame is one of the ``tables``,
whose ``variables`` have ``cells`` of numbers, times or levels, perhaps written as ``text``.
``frames`` codes those as a matrix. ``groups`` turns every spelling of groups into one partition,
and ``labels`` reads clusters and controls. ``vectors`` checks y and the weights. ``indicators``
finds factors in a matrix, and ``levels`` turns their slopes into effects to report.
"""
