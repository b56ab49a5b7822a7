"""pfcore against its peers, as ratios within one run. Start it with `python -m bench`."""
