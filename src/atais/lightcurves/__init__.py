"""Reading, preparing, simulating and downloading light curves."""
