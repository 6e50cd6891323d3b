"""The classes that pickles of 0.4.0 name. Each becomes one of `terms` as it is opened."""
