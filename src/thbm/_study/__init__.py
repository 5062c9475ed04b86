"""Simulation studies: scenarios, the plan, one chunk's scores, the folder, and the run."""
