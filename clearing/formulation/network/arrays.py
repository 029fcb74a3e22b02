"""The network, for the book."""

from clearrun.clearing.formulation.network.registry import Network, read_network

__all__ = ["Network", "read_network"]
