//! Tellers move money between accounts while an auditor keeps adding them up.
//!
//! Run it with `cargo run -p llx-kcas --example transfers`.

use std::thread;

use llx_kcas::{Error, Words};

/// Moves `amount`, unless the payer has less.
fn transfer(bank: &Words, payer: usize, payee: usize, amount: u64) -> Result<bool, Error> {
    loop {
        let (from, to) = (bank.load(payer), bank.load(payee));
        let Some(left) = from.checked_sub(amount) else { return Ok(false) };
        if bank.compare_exchange(&[(payer, from, left), (payee, to, to + amount)])? {
            return Ok(true);
        }
    }
}

fn main() -> Result<(), Error> {
    let bank = &Words::new(4);
    bank.store(0, 1000)?;
    thread::scope(|scope| {
        for payer in 0..4 {
            scope.spawn(move || {
                for round in 0..50_000 {
                    transfer(bank, payer, (payer + 1) % 4, round % 7).expect("a valid request");
                }
            });
        }
        for _ in 0..10_000 {
            assert_eq!(bank.load_array([0, 1, 2, 3])?.iter().sum::<u64>(), 1000);
        }
        Ok(())
    })?;
    println!("every audit found 1000; the accounts now hold {bank:?}");
    Ok(())
}
