"""Tables as programs and journals print them, rearranged into plain ones."""
