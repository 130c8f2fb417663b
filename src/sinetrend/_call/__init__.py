"""The call to `fit`: its forms, and the steps from a record to a result."""
