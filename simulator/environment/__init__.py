"""Gymnasium environments on the compiled kernel, to set a learned policy against the optimum."""

from simulator.environment.single import InventoryEnv as InventoryEnv
from simulator.environment.vector import ID, gymnasium
from simulator.environment.vector import InventoryVectorEnv as InventoryVectorEnv

if ID not in gymnasium.registry:
    gymnasium.register(
        ID,
        entry_point=f"{__name__}:InventoryEnv",
        vector_entry_point=f"{__name__}:InventoryVectorEnv",
    )
