"""The values that an entry can take: in closed form, or by semidefinite programs."""
