"""Sizes and pictures from the shipped models."""
