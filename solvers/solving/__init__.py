"""Running a method, and making a checked result of its claim."""
