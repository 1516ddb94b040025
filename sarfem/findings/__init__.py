"""What a fit means: verdict, constants, interactions, flags and warnings."""
