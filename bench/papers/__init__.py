"""The experiments of the three papers, each printing our figures beside the published ones."""
