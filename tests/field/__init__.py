"""Problems as users pose them: f and a domain, with no step.

truth.json lists the points that have no closed form as [re, im, order]. tools/truth.py makes it.
"""
