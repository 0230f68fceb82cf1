"""The passes, in a folder for each stage. A pass neither prints nor calls the solver."""
