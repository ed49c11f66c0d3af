"""Fits on other choices of the scenarios: to average them, or to forecast the VaR from the rest."""
