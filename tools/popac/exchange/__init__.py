"""From a file of another tool to the input of a query. Storm builds the chains of PRISM and JANI models."""
