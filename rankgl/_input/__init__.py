"""From what the user passed to checked arrays and labels.

``reading`` takes any X, with the help of ``frames``, and describes it by ``columns``. ``groups``
turns every spelling of groups into one partition of those. ``vectors`` checks y and the weights.
"""
