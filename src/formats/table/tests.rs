//! What each kind of table means, and which forms of it are refused.
