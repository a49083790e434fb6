//! Cheng's spacing and phase perturbation.
