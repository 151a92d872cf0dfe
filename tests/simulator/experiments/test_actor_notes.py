"""What the notes say of users' actors."""

from scenarios.notes import kind_of
from simulator import Customers, Pipeline, compare


class Misspelt(Customers):
    def demands(self, period):
        return 3


class Slow(Pipeline):
    lead_time = 2


class Lost(Pipeline):
    def carry(self, units):
        yield self.env.event()


def test_an_actor_whose_method_is_misspelt_is_said_to_change_nothing(peak):
    notes = compare(peak, "myopic", actors=[Misspelt, Slow], replications=2).notes
    assert [note for note in notes if kind_of(note) == "idle_actor"] == [
        "Misspelt changes nothing, since it overrides none of demand, served and start."
    ]


def test_no_intervals_are_doubted_where_every_policy_diverges():
    notes = compare("outages", "myopic", actors=Lost, replications=2, length=50).notes
    assert {kind_of(note) for note in notes} == {"actors", "stalled"}
