"""Each paper's mathematics as printed: arrays in and arrays out, with equation numbers."""
