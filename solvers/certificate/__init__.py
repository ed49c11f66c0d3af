"""Certificates: the file and its checker, which import nothing from outside this folder."""
