"""The choice among equally near matrices: values for the entries without weight."""
