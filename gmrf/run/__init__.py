"""Running a simulator for a search: the loop, workers and outside programs."""
