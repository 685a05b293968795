"""From the words of the main job to checked jobs, by way of Hydra."""
