"""Pure functions from numbers to numbers, a module for each family of queues."""
