"""Prieger (2005): arrival and service rates from head-counts, or from complete spells."""
