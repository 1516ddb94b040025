"""The application: from sensorgrams to rate constants, as a client of `sarfem.fem` and `sarfem.sar`."""
