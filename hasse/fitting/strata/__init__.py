"""The classical analysis of variance by error strata."""
