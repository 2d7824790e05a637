"""The front door: one public function to a file, over `validation` and `results`."""
