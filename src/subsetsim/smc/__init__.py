"""Sequential Monte Carlo in standard normal space: the reweight / resample / move loop."""
