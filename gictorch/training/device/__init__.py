"""Refinement whose whole step runs on the device, so that a GPU never waits for the host.

files ─► stock ─► pool ─► crops ─► loss ─► gradient ─► clip ─► optimiser
         on the host │    └──────────────── one CUDA graph ────────────┘

stock    which picture each slot holds at each step, and how workers make it
slot     room for one picture in the pool
pool     the pictures on the device, as bytes
plain    a step whose operations the host starts one by one
replay   the same step from a recording, which the host starts with one call
"""
