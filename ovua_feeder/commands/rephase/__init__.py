"""Which laterals and services should change phase?"""
