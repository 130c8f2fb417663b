"""The moves. Each only proposes, and the score judges.

A move looks at the residual first, and proposes nothing where that shows nothing to gain.
"""
