"""From the engines' paths to estimates with intervals. docs/statistics.md gives the methods and their reasons."""
