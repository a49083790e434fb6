//! The mean over the sphere of weighted power.
