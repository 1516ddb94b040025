"""From an instrument's export to sensorgrams: file → table → traces → prepared curves."""
