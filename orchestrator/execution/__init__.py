"""Running tasks: on Ray, each in a supervised process, or inline."""
