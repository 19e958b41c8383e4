"""The pages of bills, disputes and invoices."""
