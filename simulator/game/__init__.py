"""The browser game, alone or in a class. Only `app` needs Shiny: the rest is plain."""
