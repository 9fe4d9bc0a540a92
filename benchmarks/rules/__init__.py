"""What each statistical rule buys: an ablation study, which switches them off one at a time."""
