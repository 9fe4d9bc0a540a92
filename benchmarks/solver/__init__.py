"""What each of the solver's methods and rules saves, and its speed beside a release's."""
