"""These modules decide language inclusion between families of states, in exact, approximate and symbolic numbers."""
