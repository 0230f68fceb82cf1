"""The two engines behind one interface, and the portfolio that lets them take turns."""
