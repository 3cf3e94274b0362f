"""Register-level models of the chips, written from their data sheets and shared by all runtimes.

No model has a timer. Each works out what has happened since it was last spoken to.
"""
