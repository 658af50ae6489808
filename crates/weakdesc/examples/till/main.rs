//! A helping algorithm on weak descriptors. The algorithm is in `till.rs`.
//!
//! Run it with `cargo run -p weakdesc --example till`.

mod till;

use std::thread;
use std::time::Duration;

use till::Till;
use weakdesc::Table;

fn main() {
    let till = &Till::new(Table::new(2));
    thread::scope(|scope| {
        let customers = [1, 5, 20].map(|coin| {
            scope.spawn(move || (0..).take_while(|_| till.deposit(coin)).count() as u64 * coin)
        });
        thread::sleep(Duration::from_millis(50));
        let total = till.close();
        let paid = customers.map(|customer| customer.join().expect("a customer panicked"));
        println!("the customers paid {paid:?}, and the till closed with {total}");
        assert_eq!(paid.iter().sum::<u64>(), total);
    });
}
