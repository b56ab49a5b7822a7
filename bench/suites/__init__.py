"""A module per part of pfcore, each with `run(quick) -> Iterator[Row]`."""
