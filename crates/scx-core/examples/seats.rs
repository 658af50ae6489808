//! Booking seats so that no two neighbours are ever taken, with no lock.
//!
//! A booking changes one seat but depends on three. An SCX linked to all three
//! succeeds only if none has changed since it was looked at.

use std::ptr;

use llx_sync::atomic::AtomicPtr;
use llx_sync::atomic::Ordering::Acquire;
use scx_core::{Domain, Record, Update};

#[derive(Default)]
struct Seat {
    record: Record,
    /// Null until the seat is booked.
    guest: AtomicPtr<char>,
}

struct Row {
    domain: Domain,
    seats: Vec<Seat>,
}

impl Row {
    /// Books seat `number`, unless it or a neighbour is taken.
    fn book(&self, number: usize, guest: &'static char) -> bool {
        let nearby = &self.seats[number.saturating_sub(1)..self.seats.len().min(number + 2)];
        let guard = self.domain.pin();
        'retry: loop {
            let mut links = Vec::new();
            for seat in nearby {
                match guard.llx(&seat.record, || seat.guest.load(Acquire)).snapshot() {
                    Some((link, guest)) if guest.is_null() => links.push(link),
                    Some(_) => return false,
                    None => continue 'retry,
                }
            }
            let field = &self.seats[number].guest;
            let new = ptr::from_ref(guest).cast_mut();
            let update = Update { links: &links, field, old: ptr::null_mut(), new };
            // SAFETY: the seats live as long as their one domain, and each is
            // linked once. The field's snapshot was null, and it is set only once.
            if unsafe { guard.scx(&mut self.domain.garbage().local(), update) } {
                return true;
            }
        }
    }
}

fn main() {
    const SEATS: usize = 61;
    let row = &Row { domain: Domain::new(3), seats: (0..SEATS).map(|_| Seat::default()).collect() };
    std::thread::scope(|scope| {
        for (guest, stride) in [(&'a', 7), (&'b', 11), (&'c', 13)] {
            let wishes = (0..SEATS).map(move |turn| turn * stride % SEATS);
            scope.spawn(move || wishes.filter(|&seat| row.book(seat, guest)).take(10).count());
        }
    });
    // SAFETY: a seat holds null or a `&'static char`.
    let guest = |seat: &Seat| *unsafe { seat.guest.load(Acquire).as_ref() }.unwrap_or(&'.');
    let plan: String = row.seats.iter().map(guest).collect();
    assert!(plan.split('.').all(|neighbours| neighbours.len() <= 1));
    println!("{plan}");
}
