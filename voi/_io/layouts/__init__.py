"""Stage 4: from the arguments of one reading to its layout. Whatever they leave open is guessed here, and no later."""
