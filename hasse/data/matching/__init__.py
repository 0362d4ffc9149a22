"""From a `Table` to a `Dataset` that is checked against its design."""
