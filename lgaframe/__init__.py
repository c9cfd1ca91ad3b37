"""Design low-thrust gravity-assist trajectories."""
