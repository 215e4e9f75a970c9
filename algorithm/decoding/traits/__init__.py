"""Proposals from a few traits of each batch, such as its level and its noise, which suit real tables."""
