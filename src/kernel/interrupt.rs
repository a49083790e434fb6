//! Tells long computations when to give up.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// A cancel flag and a deadline. Clones share them, and the default is never set.
///
/// Polling reads the clock, so poll once in some tens of microseconds of work, or less often.
#[derive(Debug, Default)]
pub(crate) struct Interrupt(Option<Arc<Shared>>);

impl Clone for Interrupt {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }

    /// Called for every evaluation, where threads would contend for the reference count.
    fn clone_from(&mut self, other: &Self) {
        if self.0.as_ref().map(Arc::as_ptr) != other.0.as_ref().map(Arc::as_ptr) {
            *self = other.clone();
        }
    }
}

#[derive(Debug)]
struct Shared {
    cancel: Arc<AtomicBool>,
    deadline: Option<Instant>,
    grace: Duration,
    /// When the flag was first seen to be set.
    cancelled_at: OnceLock<Instant>,
}

impl Interrupt {
    /// Set from `grace` after the deadline, or after the first poll that finds `cancel` set.
    pub(crate) fn new(cancel: Arc<AtomicBool>, deadline: Option<Instant>, grace: Duration) -> Self {
        Self(Some(Arc::new(Shared { cancel, deadline, grace, cancelled_at: OnceLock::new() })))
    }

    /// Whether to give up. Once true it stays true, so a result is whole if this is false after
    /// it was computed.
    pub(crate) fn is_set(&self) -> bool {
        let Some(shared) = &self.0 else { return false };
        if shared.cancel.load(Relaxed) {
            shared.cancelled_at.get_or_init(Instant::now);
        }
        let mut stops = shared.cancelled_at.get().into_iter().chain(&shared.deadline);
        stops.any(|&stop| Instant::now() >= stop + shared.grace)
    }
}
