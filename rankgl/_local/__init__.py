"""The quadratic model around a fit, which the second stages and the tests share.

Near its minimum, a rank loss behaves as least squares would if the errors had the standard
deviation *tau*, and the rows' *scores* play the part of residuals.

- ``model`` holds a fit, and gives its degrees of freedom by group and its Hessian.
- ``space`` is where its columns live: on the rows, or in the span of a tall X.
- ``curvature`` estimates tau from the residuals' density, in a window that ``scale`` sets.
- ``jitter`` averages the scores and that density over all draws of a jitter.
- ``score_test`` tests columns against the scores, along their principal ``components``.
- ``units`` are the independent rows or clusters, over which a variance is summed. ``clustered``
  has the design effects and the test by which a model is chosen when they are clusters.
- ``ties`` measures how far a vector is from having a density at all.
"""
