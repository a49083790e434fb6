//! Solves a problem at each value of one quantity.
