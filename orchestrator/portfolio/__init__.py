"""One portfolio, as a risk manager wants to see it."""
