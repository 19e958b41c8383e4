"""The nodal market, a module for each family of charges. Sections are those of the ERCOT Nodal Protocols.

`versions` lists the rules in the order that they run. `shared` holds the terms that several families use.
"""
