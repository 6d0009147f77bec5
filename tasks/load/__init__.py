"""Read the model file and the data files it names."""
