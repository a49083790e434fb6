//! Convex synthesis, solved to a proved optimum.
