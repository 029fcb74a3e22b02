"""How each table of a session follows a change in the market's zones or periods, and what that costs."""
