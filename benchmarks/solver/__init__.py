"""What each of the solver's methods and rules saves, and how its speed compares with a release's."""
