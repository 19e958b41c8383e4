"""The nodal market. Sections are those of the ERCOT Nodal Protocols."""
