"""The typed configuration. Only this package and the entry point know Hydra."""
