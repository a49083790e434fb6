//! NEC decks and MMANA files.
