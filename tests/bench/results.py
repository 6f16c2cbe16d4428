"""Printing a figure beside its target."""

import math

missed = []


def report(name, value, detail="", *, most=math.inf, least=-math.inf):
    target = f"<= {most:g}" if most < math.inf else f">= {least:g}" if least > -math.inf else ""
    is_met = least <= value <= most
    if not is_met:
        missed.append(name)
    print(f"  {name:46}{value:9.3g}  {target:9}{'' if is_met else 'MISSED':7}{detail}", flush=True)
