"""Colour and spatial transforms, predictors and filters."""
