"""Linear smoothers, their constrained variants, and the choice of their strength."""
