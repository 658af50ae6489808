//! One lock-free stack under several record managers. Only a type changes.

mod stack;

use debra::{
    Bump, Debra, HazardPointers, Manager, NoPool, NoReclamation, RecordManager, ThreadPool,
};
use stack::Stack;

fn run<R: Manager>(name: &str) {
    let stack = Stack::<u64, R>::new();
    let sum: u64 = std::thread::scope(|scope| {
        let push_and_pop = |value| {
            stack.push(value);
            stack.pop().expect("each pop follows a push")
        };
        let threads =
            [(); 4].map(|()| scope.spawn(move || (1..=100_000).map(push_and_pop).sum::<u64>()));
        threads.into_iter().map(|thread| thread.join().unwrap()).sum()
    });
    assert_eq!(sum, 4 * 5_000_050_000);
    println!("{name}: 4 threads pushed and popped values that sum to {sum}");
}

fn main() {
    run::<Debra>("DEBRA");
    run::<RecordManager<Debra, ThreadPool, Bump>>("DEBRA on a bump allocator");
    run::<RecordManager<HazardPointers, NoPool>>("hazard pointers without a pool");
    run::<NoReclamation>("no reclamation");
}
