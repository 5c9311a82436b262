"""Language inclusion between families of states: exact, approximate and symbolic."""
