"""The normal likelihood in moment space: arrays in, arrays out."""
