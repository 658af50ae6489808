//! The retry loop that moves an operation from the fast path to the middle path to the
//! fallback.

use std::fmt;
use std::marker::PhantomData;

use llx_sync::{Backoff, PerThread};

use crate::occupancy::Occupancy;
use crate::stats::{Counters, PathCounters};
use crate::{Abort, Algorithm, Htm, Policy, Rtm, Stats, Status, Tx};

/// The paths of one data structure: its policy, the count of operations on its
/// fallback path, and its statistics.
///
/// Every operation on the structure, including a read, must go through [`run`](Self::run),
/// unless it is correct whatever the fast path does meanwhile.
pub struct Paths<H: Htm = Rtm> {
    htm: H,
    policy: Policy,
    /// Boxed for its alignment.
    occupancy: Box<Occupancy>,
    counters: PerThread<Counters>,
}

/// The path of one attempt at an operation.
#[derive(Debug)]
pub enum Route<'p, H: Htm = Rtm> {
    /// Its transactions commit only while no operation is on the fallback path.
    Fast(Turn<'p, H>),
    /// Its transactions may meet unfinished operations of the fallback path.
    Middle(Turn<'p, H>),
    /// No fast transaction commits during the attempt. Other operations may be on
    /// the middle and fallback paths.
    Fallback,
    /// TLE's fallback, which holds the lock. Nothing else runs, except searches made
    /// outside transactions. It may run either the fast path's code or the fallback's.
    ///
    /// The [`Turn`] runs a body without a transaction and cannot undo it, so a body that
    /// returns an error must do so before it writes.
    Locked(Turn<'p, H>),
}

/// Runs the transactions of one attempt, in the way that its path requires.
pub struct Turn<'p, H: Htm = Rtm> {
    paths: &'p Paths<H>,
    kind: Kind,
    counters: &'p PathCounters,
    /// `counters` belongs to the calling thread, so a turn must stay on it.
    not_send: PhantomData<*mut ()>,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
enum Kind {
    /// The fast path: a transaction that aborts if the fallback path is in use.
    Subscribed,
    /// The middle path: a transaction that ignores the fallback path.
    Unsubscribed,
    /// Under TLE's lock: no transaction.
    Direct,
}

impl<H: Htm> Turn<'_, H> {
    /// Tries `body` once, atomically. Allocate before this call, and free after it.
    ///
    /// # Errors
    ///
    /// If the transaction aborts. Pass the error on to [`Paths::run`].
    #[inline]
    pub fn transact<'t, T>(
        &self,
        body: impl FnOnce(&Tx<'t>) -> Result<T, Abort>,
    ) -> Result<T, Status> {
        if self.kind == Kind::Direct {
            return Ok(body(&Tx::new())?);
        }
        // Follow the box's pointer before the transaction begins. The pointer may share a
        // cache line with words that the structure writes, and each such write would abort
        // a transaction that had read it.
        let occupancy: &Occupancy = &self.paths.occupancy;
        let result = self.paths.htm.transact(|tx| {
            if self.kind == Kind::Subscribed {
                occupancy.subscribe()?;
            }
            body(tx)
        });
        self.counters.count_transaction(result.as_ref().err().copied());
        result
    }
}

impl Paths {
    /// Paths on the processor's transactions, if it has them.
    pub fn new(policy: Policy) -> Self {
        Self::with_htm(policy, Rtm::detect())
    }
}

impl<H: Htm> Paths<H> {
    /// Paths on any source of transactions.
    pub fn with_htm(policy: Policy, htm: H) -> Self {
        Self { htm, policy, occupancy: Box::default(), counters: PerThread::new() }
    }

    /// The policy.
    #[inline]
    pub fn policy(&self) -> Policy {
        self.policy
    }

    /// The source of transactions.
    pub fn htm(&self) -> &H {
        &self.htm
    }

    /// Whether transactions are tried at all.
    #[inline]
    pub fn is_accelerated(&self) -> bool {
        self.htm.is_available()
    }

    /// What has happened so far, summed from a counter for each thread. It is exact
    /// when no operation is running. Without transactions nothing is counted.
    pub fn stats(&self) -> Stats {
        self.counters.iter().map(|(_, counters)| counters.read()).sum()
    }

    /// Performs one operation: calls `attempt` until it succeeds, on the paths that
    /// the policy gives in turn. The last path has no limit on attempts.
    ///
    /// Without transactions the only route is [`Route::Fallback`], under TLE too,
    /// and this writes to no memory.
    ///
    /// Under TLE, an `attempt` that calls `run` on the same paths may deadlock.
    #[inline]
    pub fn run<T>(&self, mut attempt: impl FnMut(Route<'_, H>) -> Result<T, Status>) -> T {
        if self.is_accelerated() {
            self.run_accelerated(attempt)
        } else {
            retry_until_ok(|| attempt(Route::Fallback))
        }
    }

    fn run_accelerated<T>(&self, mut attempt: impl FnMut(Route<'_, H>) -> Result<T, Status>) -> T {
        let claim = self.counters.claim(Default::default);
        let Counters { fast, middle, fallback } = claim.shared();
        let turn = |kind, counters| Turn { paths: self, kind, counters, not_send: PhantomData };
        let complete = |counters: &PathCounters, result| {
            counters.count_completion();
            result
        };
        let algorithm = self.policy.algorithm();

        for _ in 0..self.policy.fast_attempts() {
            match algorithm {
                Algorithm::Tle => self.occupancy.wait(),
                Algorithm::TwoPathNonConcurrent => self.occupancy.wait_briefly(),
                _ => {}
            }
            match attempt(Route::Fast(turn(Kind::Subscribed, fast))).map_err(Status::abort) {
                Ok(result) => return complete(fast, result),
                Err(Some(Abort::Escalate)) => break,
                Err(Some(Abort::Busy)) if algorithm == Algorithm::ThreePath => break,
                Err(_) => {}
            }
        }
        for _ in 0..self.policy.middle_attempts() {
            match attempt(Route::Middle(turn(Kind::Unsubscribed, middle))).map_err(Status::abort) {
                Ok(result) => return complete(middle, result),
                Err(Some(Abort::Escalate)) => break,
                Err(_) => {}
            }
        }
        let _on_fallback = match algorithm {
            Algorithm::Tle => Some(self.occupancy.lock()),
            // There is no fast path to keep out.
            Algorithm::TwoPathConcurrent => None,
            _ => Some(self.occupancy.enter()),
        };
        let route = || match algorithm {
            Algorithm::Tle => Route::Locked(turn(Kind::Direct, fallback)),
            _ => Route::Fallback,
        };
        complete(fallback, retry_until_ok(|| attempt(route())))
    }
}

#[inline]
fn retry_until_ok<T>(mut attempt: impl FnMut() -> Result<T, Status>) -> T {
    let mut backoff = Backoff::default();
    loop {
        match attempt() {
            Ok(result) => return result,
            Err(_) => backoff.spin(),
        }
    }
}

impl<H: Htm + Default> Default for Paths<H> {
    fn default() -> Self {
        Self::with_htm(Policy::default(), H::default())
    }
}

impl<H: Htm> fmt::Debug for Paths<H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Paths")
            .field("policy", &self.policy)
            .field("is_accelerated", &self.is_accelerated())
            .finish_non_exhaustive()
    }
}

impl<H: Htm> fmt::Debug for Turn<'_, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Turn").field(&self.kind).finish()
    }
}
