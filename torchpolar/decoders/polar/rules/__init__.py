"""The arithmetic at the nodes of Arıkan's tree, which a user may replace."""
