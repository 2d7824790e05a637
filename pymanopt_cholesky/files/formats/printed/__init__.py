"""Tables as programs print them for the eye. Each reader cuts lines into cells."""
