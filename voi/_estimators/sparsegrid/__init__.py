"""Hironaka and Goda's partition, and their two estimators."""
