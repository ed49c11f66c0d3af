"""One output folder against another, instance by instance."""
