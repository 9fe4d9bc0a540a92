"""An interior point method, for quantile and sign scores on tall tables."""
