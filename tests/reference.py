"""Costs from outside this project, to test against.

The exact ones come from an independent solver that agrees to 1e-12 with QuantEcon's DiscreteDP and
with a brute-force search. The published ones name their source.
"""

import json
from pathlib import Path

import scenarios
from scenarios import Costs, Normal, Poisson, Scenario, TwoPoint

# peak-season with (demand cv, capacity cv, backorder cost, lead time, starting stock):
# the myopic cost, and for each ACI horizon the optimal and the heuristic cost.
_FINITE = {
    (0, 0, 5, 0, 0): (24.25747, {0: (4.90050, 4.90050)}),
    (0.5, 0, 5, 0, 0): (58.83664, {0: (42.09002, 43.42399)}),
    (0.25, 0.25, 5, 0, 0): (
        41.69938,
        {
            0: (26.00681, 26.38416),
            1: (24.36931, 25.17176),
            2: (23.66924, 25.09582),
            3: (23.52250, 25.30383),
            4: (23.50352, 25.30381),
        },
    ),
    (0.25, 0.5, 5, 0, 0): (
        57.99092,
        {
            0: (38.82421, 39.97128),
            1: (34.10606, 34.45264),
            2: (32.25195, 32.99293),
            3: (31.65919, 32.84379),
            4: (31.55757, 32.83778),
        },
    ),
    (0.5, 0.25, 5, 0, 0): (
        64.16186,
        {
            0: (46.32700, 47.13164),
            1: (45.26069, 45.94121),
            2: (44.74924, 45.73272),
            3: (44.62749, 45.79861),
            4: (44.60750, 45.79860),
        },
    ),
    (0.5, 0.5, 5, 0, 0): (
        78.44031,
        {
            0: (58.36342, 59.84882),
            1: (55.20783, 55.60030),
            2: (53.93218, 54.68610),
            3: (53.55378, 54.60019),
            4: (53.48248, 54.59643),
        },
    ),
    (0.7, 0.5, 5, 0, 0): (
        96.62346,
        {
            0: (78.78192, 78.83160),
            1: (76.44386, 76.95383),
            2: (75.42649, 76.35887),
            3: (75.12431, 76.32714),
            4: (75.06639, 76.32661),
        },
    ),
    (0.5, 0.7, 5, 0, 0): (
        81.44118,
        {
            0: (62.05241, 64.51003),
            1: (57.76772, 58.47933),
            2: (56.15832, 56.96585),
            3: (55.67569, 56.80742),
            4: (55.58299, 56.79943),
        },
    ),
    (0.7, 0.7, 5, 0, 0): (
        98.65051,
        {
            0: (81.68351, 82.83933),
            1: (78.20363, 78.59105),
            2: (76.81347, 77.80014),
            3: (76.39798, 77.78528),
            4: (76.31676, 77.78371),
        },
    ),
    (0, 0, 20, 0, 0): (97.02990, {0: (4.90050, 4.90050)}),
    (0.5, 0, 20, 0, 0): (145.52729, {0: (66.56553, 67.13427)}),
    (0.25, 0.25, 20, 0, 0): (
        119.60365,
        {
            0: (41.72447, 42.92910),
            1: (38.96358, 39.31112),
            2: (37.24987, 37.57216),
            3: (36.82346, 37.25119),
            4: (36.78932, 37.25106),
        },
    ),
    (0.25, 0.5, 20, 0, 0): (
        182.06082,
        {
            0: (78.36327, 94.68133),
            1: (72.21725, 76.78320),
            2: (68.96653, 70.21037),
            3: (67.88569, 68.54235),
            4: (67.71993, 68.49863),
        },
    ),
    (0.5, 0.25, 20, 0, 0): (
        165.47510,
        {
            0: (81.83962, 81.97916),
            1: (80.80297, 81.20962),
            2: (80.16095, 80.78880),
            3: (79.97002, 80.70669),
            4: (79.94347, 80.70669),
        },
    ),
    (0.5, 0.5, 20, 0, 0): (
        221.13267,
        {
            0: (124.83852, 126.31955),
            1: (121.92982, 122.66178),
            2: (120.22703, 120.90366),
            3: (119.64540, 120.50435),
            4: (119.54597, 120.50378),
        },
    ),
    (0.7, 0.5, 20, 0, 0): (
        285.67027,
        {
            0: (188.73398, 189.09722),
            1: (187.45323, 187.68131),
            2: (186.65282, 187.03492),
            3: (186.35997, 186.87977),
            4: (186.30464, 186.87977),
        },
    ),
    (0.5, 0.7, 20, 0, 0): (
        233.24760,
        {
            0: (135.69476, 145.29919),
            1: (130.85407, 133.10333),
            2: (128.28447, 129.36325),
            3: (127.45417, 128.56633),
            4: (127.31488, 128.56413),
        },
    ),
    (0.7, 0.7, 20, 0, 0): (
        293.26670,
        {
            0: (193.78737, 195.93921),
            1: (191.00496, 191.84585),
            2: (189.39393, 190.08048),
            3: (188.83827, 189.68151),
            4: (188.73638, 189.68151),
        },
    ),
    (0.25, 0.5, 20, 1, 0): (256.70696, {0: (210.79113, 211.79003), 2: (208.81512, 209.08166)}),
    (0.25, 0.5, 20, 2, 12): (158.62398, {0: (116.97328, 117.57560), 2: (115.10020, 115.36816)}),
    (0.25, 0.5, 20, 0, -10): (395.62548, {0: (336.13172, 339.67980), 2: (333.29142, 333.55681)}),
    (0.25, 0.5, 20, 8, 40): (584.65750, {0: (584.63238, 584.63238), 2: (584.54884, 584.56952)}),
}

_SEASONAL = Normal(mean=[5, 5, 5, 15, 5, 5], cv=0.25)
# (demand, capacity, backorder cost, lead time) in the long run, laid out as above.
_LONG_RUN = {
    (Poisson(mean=5), Poisson(mean=7), 9, 2): (
        10.2115,
        {0: (9.1409, 10.2115), 1: (8.7876, 9.5744), 2: (8.6309, 9.3107)},
    ),
    (Poisson(mean=5), Poisson(mean=6), 20, 0): (
        42.5917,
        {0: (16.9328, 42.5917), 1: (16.4570, 36.9054), 2: (15.9522, 33.7611)},
    ),
    (Poisson(mean=5), TwoPoint(value=10, availability=0.7), 20, 1): (
        50.2904,
        {
            0: (22.2979, 50.2904),
            1: (20.7271, 32.1613),
            2: (19.2429, 30.3493),
            4: (16.8782, 23.6625),
            8: (14.5492, 18.1963),
        },
    ),
    (_SEASONAL, Normal(mean=10, cv=0.5), 20, 0): (
        34.9489,
        {0: (11.4174, 16.8566), 1: (9.5180, 11.8864), 2: (8.3244, 9.4511)},
    ),
}

# Zipkin (2008), Operations Research 56(5): Poisson demand of 5, holding 1.
# (lost-sale cost, lead time): the cost of the best base-stock policy, and its level if given.
LOST_SALES = {
    (4, 1): (4.16, 12), (4, 2): (4.64, 16), (4, 3): (4.98, None), (4, 4): (5.20, None),
    (9, 1): (5.55, 13), (9, 2): (6.32, 19), (9, 3): (6.86, None), (9, 4): (7.27, None),
}  # fmt: skip

# Zheng and Federgruen (1991), as quoted in stockpyl: holding 1, backorder 9, fixed cost 64.
# Mean Poisson demand: the best reorder point and level, and their cost.
FIXED_COST = {10: (6, 40, 35.022), 20: (14, 62, 49.173), 40: (33, 87, 64.512)}

# Snyder and Shen, Example 9.3, as quoted in stockpyl: the cost of each base-stock level.
DISRUPTIONS = {8000: 2737.069, 2000: 3310.345}


def _rows(table, build):
    return [
        (build(*key, horizon), {"optimal": optimal, "heuristic": heuristic, "myopic": myopic})
        for key, (myopic, by_horizon) in table.items()
        for horizon, (optimal, heuristic) in by_horizon.items()
    ]


def _finite(demand_cv, capacity_cv, backorder, lead_time, stock, horizon):
    return scenarios.load("peak-season").with_changes(
        {
            "name": f"cv{demand_cv}-{capacity_cv}-b{backorder}-L{lead_time}-x{stock}-n{horizon}",
            "demand.cv": demand_cv,
            "capacity.cv": capacity_cv,
            "costs.backorder": backorder,
            "lead_time": lead_time,
            "initial_inventory": stock,
            "aci_horizon": horizon,
        }
    )


def _long_run(demand, capacity, backorder, lead_time, horizon):
    return Scenario(
        name=f"{capacity.distribution}-b{backorder}-L{lead_time}-n{horizon}",
        periods="infinite",
        demand=demand,
        capacity=capacity,
        lead_time=lead_time,
        aci_horizon=horizon,
        costs=Costs(holding=1, backorder=backorder),
    )


FINITE = _rows(_FINITE, _finite)
LONG_RUN = _rows(_LONG_RUN, _long_run)
PAPER = [row for row in FINITE if row[0].lead_time == row[0].initial_inventory == 0]

# Scenarios with their `optimal` cost, from a separate search over every state and order whose
# ranges were widened until the cost held to 2e-5. The larger chains, and each `pooled_bound`, are
# from a separate program for the recursion of Clark and Scarf.
OPTIMA = [
    {**case, "scenario": scenarios.Scenario(name=case["name"], **case["scenario"])}
    for case in json.loads(Path(__file__).with_name("optima.json").read_text(encoding="utf-8"))
]
ONE_LINK_OPTIMA = [case for case in OPTIMA if not case["scenario"].nodes]
NETWORK_OPTIMA = [case for case in OPTIMA if case["scenario"].nodes]

# Zipkin (2008), Operations Research 56(5): optimal costs at lead times 1 to 4, by distribution and
# the cost of a lost sale. The mean is 5, and the negative binomial is the geometric.
_ZIPKIN = {
    ("poisson", 4): [4.04, 4.4, 4.6, 4.73],
    ("poisson", 9): [5.44, 6.09, 6.53, 6.84],
    ("poisson", 19): [6.68, 7.66, 8.36, 8.89],
    ("poisson", 39): [7.84, 9.11, 10.04, 10.79],
    ("negative_binomial", 4): [9.82, 10.24, 10.47, 10.61],
    ("negative_binomial", 19): [19.22, 20.89, 22.06, 22.95],
}
_SPREADS = {"poisson": {}, "negative_binomial": {"sd": 30**0.5}}


def _long_run(lead_time, demand, **costs):
    return scenarios.Scenario(
        periods="infinite", lead_time=lead_time, demand=demand, costs={"holding": 1, **costs}
    )


# Each with its cost, and one unit of the last digit that was printed.
PUBLISHED_OPTIMA = [
    *(
        (
            _long_run(lead_time, {"distribution": name, "mean": 5, **_SPREADS[name]}, lost_sale=p),
            cost,
            0.01,
        )
        for (name, p), costs in _ZIPKIN.items()
        for lead_time, cost in enumerate(costs, start=1)
    ),
    # Zheng and Federgruen (1991), as stockpyl quotes them.
    *(
        (_long_run(0, scenarios.Poisson(mean=mean), backorder=9, fixed_order=64), cost, 0.001)
        for mean, cost in {10: 35.022, 25: 54.262, 50: 70.975, 65: 78.518}.items()
    ),
    # Bijvank, Bhulai and Huh (2015), as invman quotes them.
    (_long_run(2, scenarios.Poisson(mean=5), lost_sale=14, fixed_order=5), 11.46, 0.01),
]

# With a backup supplier, by name: a scenario's keys, and its optimum from a search over all states.
BACKUP_OPTIMA = json.loads((Path(__file__).parent / "backup_optima.json").read_bytes())
# Optimal long-run costs from Böttcher, Asikis and Fragkos (2023), with a backup that delivers at
# once: the lead time, its price, holding, backorder, the highest uniform demand, and the cost.
PUBLISHED_BACKUP = [
    (2, 5, 15, 85, 4, 39.446),
    (2, 5, 15, 85, 8, 71.012),
    (3, 5, 15, 85, 4, 39.481),
    (3, 5, 15, 85, 8, 71.197),
    (2, 5, 5, 495, 4, 16.772),
    (2, 5, 5, 95, 4, 16.771),
    (3, 5, 5, 495, 4, 16.879),
    (3, 5, 5, 95, 4, 16.878),
    (4, 5, 5, 95, 4, 16.895),
    (2, 10, 15, 85, 4, 43.977),
    (2, 10, 15, 85, 8, 80.55),
    (3, 10, 15, 85, 4, 44.575),
    (3, 10, 15, 85, 8, 81.39),
    (2, 10, 5, 495, 4, 19.736),
    (2, 10, 5, 95, 4, 19.734),
    (3, 10, 5, 495, 4, 20.344),
    (3, 10, 5, 95, 4, 20.343),
    (4, 10, 5, 95, 4, 20.614),
    (2, 20, 15, 85, 4, 49.327),
    (2, 20, 15, 85, 8, 90.958),
    (3, 20, 15, 85, 4, 50.886),
    (3, 20, 15, 85, 8, 93.688),
    (2, 20, 5, 495, 4, 23.074),
    (2, 20, 5, 95, 4, 22.825),
    (3, 20, 5, 495, 4, 24.338),
    (3, 20, 5, 95, 4, 24.297),
    (4, 20, 5, 95, 4, 25.024),
]
