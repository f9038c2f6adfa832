"""What follows from the energy alone: minima, spectra, continuation and saddles."""
