//! Currents on coupled, parallel wires.
