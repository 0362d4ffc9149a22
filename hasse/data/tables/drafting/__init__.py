"""A design file drafted from data.

Where the table leaves a doubt, the draft takes the answer that claims least. In a long table, small whole numbers are
labels if their name, balance, order or place shows it, and otherwise counts or scores. Row numbers, notes, constants,
dates of record, second codings, ages and summaries are left out. Labels on the first row of each group give a `read
fill-down`, and a missing label in at most a tenth of the rows a `read skip-line`. Far more combinations than rows give
a model of main effects. A treatment with one unit for each level is left untested and without interactions, so that the
others keep their tests.

In a band of labels, names of genes or measurements are responses. The same headings again are a second factor, and two
rows of headings that lack some combination are one factor.
"""
