"""The matrix ``C`` to be approached: dense, sparse, or a product never formed."""
