"""Probabilistic PCA of heads with holes, and how well it does on heads it has not seen."""
