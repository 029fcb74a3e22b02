import benchmarks  # noqa: F401 (it lets tests import `clearing` and the other folders by their own names)
