from pricetime.engine.native cimport *
