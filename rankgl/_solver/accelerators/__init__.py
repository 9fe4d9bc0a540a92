"""Methods that are quicker than PALM on some problems. Each folder's ``driver`` says on which.

ADMM and SQP share ``gram``. BFGS and SQP minimize their models by ADMM's loop.
"""
