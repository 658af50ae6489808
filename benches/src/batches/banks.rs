//! Maps of accounts that can move money between two of them at one instant.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::RwLock;

use llx_abtree::AbTreeMap;

/// Balances by account number. They may wrap, so no transfer is refused.
pub trait Bank: Sync {
    const NAME: &'static str;

    /// Opens `accounts` one by one, each with a balance of 0.
    fn open(accounts: impl Iterator<Item = u64>) -> Self;
    /// Moves 1 between two different accounts.
    fn transfer(&self, from: u64, to: u64);
    fn balance(&self, account: u64) -> u64;
}

impl Bank for AbTreeMap<u64, u64> {
    const NAME: &'static str = "abtree";

    fn open(accounts: impl Iterator<Item = u64>) -> Self {
        let map = Self::new();
        accounts.for_each(|account| _ = map.pin().insert(account, 0));
        map
    }

    fn transfer(&self, from: u64, to: u64) {
        let Ok(()) = self.pin().transact(|tx| {
            let [source, target] = [from, to].map(|it| *tx.get(&it).expect("an open account"));
            tx.insert(from, source.wrapping_sub(1));
            tx.insert(to, target.wrapping_add(1));
            Ok::<_, Infallible>(())
        });
    }

    fn balance(&self, account: u64) -> u64 {
        self.pin()[&account]
    }
}

impl Bank for RwLock<BTreeMap<u64, u64>> {
    const NAME: &'static str = "rwlock-btreemap";

    fn open(accounts: impl Iterator<Item = u64>) -> Self {
        let mut map = BTreeMap::new();
        map.extend(accounts.map(|account| (account, 0)));
        Self::new(map)
    }

    fn transfer(&self, from: u64, to: u64) {
        let mut map = self.write().expect("no thread panics");
        for (account, change) in [(from, -1), (to, 1)] {
            let balance = map.get_mut(&account).expect("an open account");
            *balance = balance.wrapping_add_signed(change);
        }
    }

    fn balance(&self, account: u64) -> u64 {
        self.read().expect("no thread panics")[&account]
    }
}

#[cfg(feature = "peers")]
impl Bank for concread::bptree::BptreeMap<u64, u64> {
    const NAME: &'static str = "concread";

    fn open(accounts: impl Iterator<Item = u64>) -> Self {
        accounts.map(|account| (account, 0)).collect()
    }

    fn transfer(&self, from: u64, to: u64) {
        let mut tx = self.write();
        for (account, change) in [(from, -1), (to, 1)] {
            let balance = tx.get_mut(&account).expect("an open account");
            *balance = balance.wrapping_add_signed(change);
        }
        tx.commit();
    }

    fn balance(&self, account: u64) -> u64 {
        *self.read().get(&account).expect("an open account")
    }
}
