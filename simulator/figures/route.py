"""Choosing the part of a network that a plot can show."""

import numpy as np

from scenarios.network import Network

MOST_PANELS = 6


def main_route(network: Network) -> list[int]:
    """From the top down, always to the node with the most demand. A long route is thinned."""
    flow, route, choices = network.flow_needed(), [], network.tops
    while choices:
        route.append(max(choices, key=flow.__getitem__))
        choices = network.supplied[route[-1]]
    kept = np.linspace(0, len(route) - 1, min(len(route), MOST_PANELS))
    return [route[round(place)] for place in kept]
