"""Formulas: functions h(x, m) of the variables x and of the means m of a simulator's outputs."""
