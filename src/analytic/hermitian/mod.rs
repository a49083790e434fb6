//! The optimum of a ratio of Hermitian forms.
