//! Tables of numbers, as spreadsheets and instruments write them.
