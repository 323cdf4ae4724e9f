"""The solver classes that Pyomo sees."""
