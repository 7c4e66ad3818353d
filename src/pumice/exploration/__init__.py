"""Exploratory factor analysis with several numbers of factors, and what helps to choose one."""
