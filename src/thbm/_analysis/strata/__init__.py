"""Strata and replicates: tables, imputations, fits, one matrix of draws, and a `Strata`."""
