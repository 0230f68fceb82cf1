"""The front end, and one module for each pass. A pass neither prints nor calls the solver."""
