"""All that two threads both touch, besides the rings. Each field names its one writer."""
