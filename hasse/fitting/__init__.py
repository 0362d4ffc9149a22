"""The methods of fitting, which `methods.py` lists and `choice.py` chooses among. All give one kind of result.

REML is written here because statsmodels has no small-sample df, and mixedlm tests single columns rather than terms.
"""
