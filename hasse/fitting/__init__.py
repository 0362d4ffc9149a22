"""The methods of fitting, which `methods.py` lists and `choice.py` chooses among. All give one kind of result."""
