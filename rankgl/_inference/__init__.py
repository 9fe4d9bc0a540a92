"""How sure a fit is. ``standard_errors`` has Rfit's inference for a fit without a penalty."""
