"""What users minimise, maximise and limit: data, which each lowers to an `Expression`."""
