"""Measure what each line earns on its capital, and the price that earns the hurdle."""
