"""Exact measures as functions of the parameters: grids, elasticities, optima and Pareto fronts."""
