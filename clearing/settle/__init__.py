"""What every design shares once the dispatch is priced: payments in euros, and the scorecard."""
