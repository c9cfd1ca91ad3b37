"""Local optimisation: guesses, the transcription, the pygmo problem, and the loop over clusters."""
