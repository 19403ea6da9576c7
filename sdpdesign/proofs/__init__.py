"""Builds certificates, and hands them to the checker. Nothing here is trusted."""
