"""From a call to a `Result`: the criteria, the router, postsolve and the exports."""
