"""Hands tables to other locators."""
