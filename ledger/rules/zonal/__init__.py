"""The zonal market, until December 2010. Sections are those of the ERCOT Zonal Protocols."""
