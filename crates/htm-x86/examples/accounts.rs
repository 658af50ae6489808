//! Transfers between accounts under one lock, which transactions elide.

use std::sync::Mutex;

use htm_x86::{Paths, Policy, Route};
use llx_sync::atomic::AtomicU64;
use llx_sync::atomic::Ordering::Relaxed;

struct Bank {
    paths: Paths,
    /// Used only where there are no transactions, and so no lock in `paths`.
    lock: Mutex<()>,
    balances: [AtomicU64; 64],
}

impl Bank {
    /// Moves one coin, if `from` has one.
    fn transfer(&self, from: usize, to: usize) {
        let (from, to) = (&self.balances[from], &self.balances[to]);
        let steps = |store: &dyn Fn(bool, u64)| {
            if let Some(rest) = from.load(Relaxed).checked_sub(1) {
                store(true, rest);
                store(false, to.load(Relaxed) + 1);
            }
        };
        let account = |is_source| if is_source { from } else { to };
        self.paths.run(|route| match route {
            Route::Fast(turn) | Route::Locked(turn) => turn.transact(|tx| {
                steps(&|is_source, balance| tx.store(account(is_source), balance));
                Ok(())
            }),
            Route::Middle(_) => unreachable!("TLE has no middle path"),
            Route::Fallback => {
                let _held = self.lock.lock().expect("no transfer panics");
                steps(&|is_source, balance| account(is_source).store(balance, Relaxed));
                Ok(())
            }
        });
    }
}

fn main() {
    let balances = std::array::from_fn(|_| AtomicU64::new(100));
    let bank = &Bank { paths: Paths::new(Policy::TLE), lock: Mutex::new(()), balances };
    std::thread::scope(|scope| {
        for stride in [3, 5, 7, 11] {
            scope.spawn(move || (0..100_000).for_each(|n| bank.transfer(n % 64, n * stride % 61)));
        }
    });
    assert_eq!(bank.balances.iter().map(|balance| balance.load(Relaxed)).sum::<u64>(), 6400);
    println!("{}\n{:#?}", htm_x86::support(), bank.paths.stats());
}
