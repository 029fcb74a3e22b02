"""What stops a whole sweep."""


class SweepError(RuntimeError):
    """The sweep cannot go on, as with no worker left or a full disk. What it has stored is kept."""


class RayStartError(SweepError):
    """A Ray of our own did not come up."""
