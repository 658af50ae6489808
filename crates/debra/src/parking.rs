//! Records that have expired, but that an aged pin still holds (generation rule 4).
//!
//! They wait in *lots*, one for each [`Hold`]. A collection looks at each lot and not at its
//! records, so a large one costs nothing while it waits. Once its hold has gone, a lot's records
//! are judged again, since another pin may hold some of them. They are dated with the hold's
//! `since`, and not with the present epoch. Otherwise each of a series of overlapping pins would
//! hold them in turn, for ever.

use crate::bag::{Bag, Spares};
use crate::generations::RECORDS_PER_GENERATION;
use crate::lease::Hold;
use crate::retired::Retired;

struct Lot {
    hold: Hold,
    len: usize,
    bag: Bag,
}

/// The parked records of one limbo list. Empty it before dropping it.
#[derive(Default)]
pub(crate) struct Parking {
    /// Sorted by their holds. None is empty.
    lots: Vec<Lot>,
}

impl Parking {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.lots.is_empty()
    }

    fn lot(&mut self, hold: Hold) -> &mut Lot {
        let index = self.lots.binary_search_by_key(&hold, |lot| lot.hold).unwrap_or_else(|index| {
            self.lots.insert(index, Lot { hold, len: 0, bag: Bag::default() });
            index
        });
        &mut self.lots[index]
    }

    pub(crate) fn park(&mut self, record: Retired, hold: Hold, spares: &mut Spares) {
        let lot = self.lot(hold);
        lot.bag.push(record, spares);
        lot.len += 1;
    }

    /// Takes over `other`'s lots.
    pub(crate) fn adopt(&mut self, other: &mut Self) {
        for Lot { hold, len, bag } in other.lots.drain(..) {
            let lot = self.lot(hold);
            lot.bag.append(bag);
            lot.len += len;
        }
    }

    /// Moves to `expired` each lot whose hold no longer `lasts`.
    pub(crate) fn release(&mut self, expired: &mut Bag, lasts: impl Fn(Hold) -> bool) {
        self.lots.retain_mut(|lot| {
            let stays = lasts(lot.hold);
            if !stays {
                expired.append(lot.bag.take().dated(lot.hold.since));
            }
            stays
        });
        if self.lots.is_empty() {
            self.lots = Vec::new();
        }
    }

    /// Whether a new generation is due, because an aged pin has extended its lease to the `present`
    /// generation, and holds many records as a result.
    ///
    /// A pin that stays busy extends its lease to each new generation, and new ones then gain
    /// nothing. So the next is due only once the pin holds a quarter more than it did. If the pin
    /// falls idle, that quarter is the most that the delay can cost.
    pub(crate) fn needs_generation(&self, present: u64) -> bool {
        // Within one `since`, the lot with the newest reach comes last.
        self.lots.chunk_by(|a, b| a.hold.since == b.hold.since).any(|lots| {
            let (newest, earlier) = lots.split_last().expect("a chunk is not empty");
            let held: usize = earlier.iter().map(|lot| lot.len).sum();
            newest.hold.reach >= present && newest.len >= RECORDS_PER_GENERATION.max(held / 4)
        })
    }
}
