"""The planner for yards: piles that modulate, circuits that they share, and a crew.

It decides first which bus holds which pile when (`search`), and then the power (`power`).
"""
