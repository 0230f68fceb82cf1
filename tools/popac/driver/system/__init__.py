"""What a query needs of the interpreter and the operating system: memory, alarms and native libraries."""
