"""Presentation. It reads results and computes nothing."""
