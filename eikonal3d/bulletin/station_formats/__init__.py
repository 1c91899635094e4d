"""One module for each kind of station list. Each gives a list of epochs."""
