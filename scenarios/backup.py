"""A second supplier for one link, or for a node."""

from typing import Self

from pydantic import model_validator

from scenarios import fields
from scenarios.costs import Charge
from scenarios.pmf import UNLIMITED
from scenarios.table import BadKeyError, Table


class Backup(Table):
    """A reliable second supplier. A policy orders from both by returning `(main, backup)`.

    Shocks, order rules, yield and announcements concern the main supplier only.

    Parameters
    ----------
    unit
        Its whole price for a unit.
    lead_time
        Whole periods from order to arrival. It may be shorter or longer than the main supplier's.
    fixed_order
        For each period in which it ships something.
    capacity
        The most that it ships in a period. By default there is no limit.
    initial_pipeline
        Its shipments that arrive in periods 1, 2, and so on.
    supplier
        In a network, the node whose stock it draws on. What that cannot ship at once lapses. By
        default it is outside.

    Examples
    --------
    >>> Backup(unit=4, capacity=5).to_dict()
    {'unit': 4, 'capacity': 5}
    """

    unit: Charge
    lead_time: fields.Delay = 0
    fixed_order: Charge = 0
    capacity: fields.Limit = None
    initial_pipeline: fields.Shipments = ()
    supplier: fields.OptionalName = None

    @model_validator(mode="after")
    def _arrives_in_time(self) -> Self:
        if (length := len(self.initial_pipeline)) > self.lead_time:
            problem = f"its length is {length:,}, and the lead time is {self.lead_time:,}."
            raise BadKeyError("initial_pipeline", f"{problem} Shorten it.")
        return self

    @property
    def limit(self) -> int:
        """The capacity as a whole number, which is huge if there is no limit."""
        return UNLIMITED if self.capacity is None else self.capacity
