"""From a set of heads on one topology to a model."""
