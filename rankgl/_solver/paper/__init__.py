"""The algorithms of Lin, Shi, Xiao and Zhang (arXiv:2510.11546), with their equation numbers.

Algorithm 1 is in ``simulation``, Algorithm 2 in ``palm``, and Algorithm 3 in ``newton``, whose
systems ``linear`` solves. The proxes and their Jacobians are the kernels ``_prox`` and ``_ssn``.

The paper's lambda is alpha here, its beta is b, and its Psi is the penalty P.
"""
