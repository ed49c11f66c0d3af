"""Step 2, from columns to numbers by date and asset: which column is what."""
