//! How a design fares when it is built with random errors.
