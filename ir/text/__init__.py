"""Printers and readers for the intermediate representations, and exports to other tools."""
