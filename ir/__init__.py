"""The intermediate representations: their data and verifiers. Their text forms are in `text`."""
