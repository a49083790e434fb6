//! Journals, identities and merges, for searches and sweeps that are resumed or split into shards.

pub(crate) mod identity;
pub(crate) mod journal;
pub(crate) mod shard;
pub(crate) mod sweep_journal;
pub(crate) mod sweep_shards;
pub(crate) mod validate;
