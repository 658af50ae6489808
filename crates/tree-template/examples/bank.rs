//! A bank whose transfers change two leaves in one update, while an auditor
//! adds up snapshots and always finds the same total.
//!
//! Run it with `cargo run -p tree-template --example bank`.

#![forbid(unsafe_code)]

use std::thread;

use tree_template::{Debra, Retry, Schema, Tree, View};

const ACCOUNTS: usize = 8;
const OPENING_BALANCE: i64 = 100;
const TELLERS: usize = 3;
const TRANSFERS: usize = 20_000;

/// A root with one leaf for each account. A leaf holds its number and balance.
struct Bank;

impl Schema for Bank {
    type Key = usize;
    type Value = i64;
    type Meta = ();
    type Backend = Debra;
    const MAX_DEGREE: usize = ACCOUNTS;
    const MAX_OPENED: usize = 1;
}

fn open_bank() -> Tree<Bank> {
    let bank = Tree::<Bank>::new(());
    let opened = bank
        .pin()
        .view()
        .root_edge()
        .replace(|attempt, empty| {
            attempt.open_leaf(empty);
            let mut accounts =
                attempt.entries((0..ACCOUNTS).map(|number| (number, OPENING_BALANCE)));
            let separators: Vec<_> =
                (1..ACCOUNTS).map(|n| attempt.separator(accounts.key(n))).collect();
            let leaves = (0..ACCOUNTS).map(|_| attempt.leaf((), [accounts.take_front(1)]));
            Ok(attempt.internal((), leaves, separators))
        })
        .is_ok();
    assert!(opened, "no other thread can see the bank yet");
    bank
}

/// Tries once to move `amount` between two different accounts.
fn transfer(view: View<'_, Bank>, from: usize, to: usize, amount: i64) -> Result<(), Retry> {
    let edge = view.root_edge();
    let top = edge.replace(|attempt, root| {
        let (leaves, separators) = attempt.open_internal(root)?;
        let leaves = leaves.into_iter().enumerate().map(|(number, leaf)| {
            if number != from && number != to {
                return leaf;
            }
            // If this is no longer the leaf that the token stands for, the root
            // has changed since it was opened, and the commit fails.
            let (_, balance) = edge.child().child(number).entry(0);
            let change = if number == to { amount } else { -amount };
            attempt.open_leaf(leaf);
            attempt.leaf((), [attempt.entries([(number, balance + change)])])
        });
        Ok(attempt.internal((), leaves, separators))
    });
    top.map(drop)
}

fn balances(view: View<'_, Bank>) -> Vec<i64> {
    view.root().children().map(|leaf| *leaf.entry(0).1).collect()
}

fn main() {
    let bank = &open_bank();
    let total = ACCOUNTS as i64 * OPENING_BALANCE;
    let audit = || assert_eq!(balances(bank.snapshot().view()).iter().sum::<i64>(), total);
    let serve = move |teller: usize| {
        for turn in 0..TRANSFERS {
            let from = (teller + turn) % ACCOUNTS;
            let to = (from + 1 + turn % (ACCOUNTS - 1)) % ACCOUNTS;
            while transfer(bank.pin().view(), from, to, turn as i64 % 11).is_err() {}
        }
    };
    let mut audits = 1;
    thread::scope(|scope| {
        let tellers: Vec<_> = (0..TELLERS).map(|id| scope.spawn(move || serve(id))).collect();
        while !tellers.iter().all(|teller| teller.is_finished()) {
            audit();
            audits += 1;
        }
    });
    audit();
    println!("after {} transfers: {:?}", TELLERS * TRANSFERS, balances(bank.pin().view()));
    println!("all {audits} audits found {total}");
}
