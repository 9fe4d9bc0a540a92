"""The alternating direction method of multipliers, which starts most fits."""
