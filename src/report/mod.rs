//! Text, plots and HTML.
