"""The kinds of response.

A `Response` is a column, the `steps` that derive values from it, and a `Family` that fits them. Each of those parts
has a say in its `Wording`. Other layers ask the response, and never test a name.
"""
