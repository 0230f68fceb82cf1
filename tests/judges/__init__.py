"""The definitions of the language and the logic, as slow and plain code that shares nothing with popac."""
