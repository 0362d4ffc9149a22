"""The doses and times that labels stand for. `labels.py` is the one reader of them."""
