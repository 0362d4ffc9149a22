"""The numbers that figures show, worked out here so that `render/` only draws them."""
