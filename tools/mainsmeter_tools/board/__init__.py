"""Reaching a board by cable or by HTTP, its files, and the scripts that run on it."""
