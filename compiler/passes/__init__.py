"""Every rewrite from CFG to CFG, and the manager that runs them. `pipelines.py` has their order."""
