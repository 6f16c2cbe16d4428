"""The live monitor's analysis, which runs on a worker thread.

The interface sends the worker commands (commands.py) and draws the views that come back (view.py).
"""
