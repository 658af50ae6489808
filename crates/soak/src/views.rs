//! The views that are kept for long while the lanes work.
//!
//! Each map that has views gets a snapshot and an idle pin that last as long as the work does, and
//! a series of snapshots that overlap. Unless they all age, memory cannot be flat.

use std::collections::VecDeque;

use llx_harness::Result;

use crate::subject::{Kept, Named};

/// The series gets a new snapshot once in so many samples.
const SAMPLES_PER_SNAPSHOT: usize = 10;
/// How many snapshots of the series are live for each map.
const OVERLAP: usize = 2;

/// How many long views have ended.
#[derive(Clone, Copy, Default)]
pub struct Ended {
    pub all: u64,
    /// Those that ended while a view of their map was aged.
    pub aged: u64,
}

type Batch<'a> = Vec<(&'static str, Kept<'a>)>;

pub struct Views<'a> {
    maps: &'a [Named],
    lasting: Batch<'a>,
    series: VecDeque<Batch<'a>>,
    ended: &'a mut Ended,
}

impl<'a> Views<'a> {
    pub fn new(maps: &'a [Named], ended: &'a mut Ended) -> Self {
        Self { maps, lasting: Vec::new(), series: VecDeque::new(), ended }
    }

    /// Begins and ends the views that are due after sample `number`.
    pub fn tend(&mut self, number: usize) -> Result {
        // Not at the very start, when the maps are empty.
        if number == SAMPLES_PER_SNAPSHOT {
            self.lasting = [true, false].into_iter().flat_map(|kind| self.begin(kind)).collect();
        }
        if number.is_multiple_of(SAMPLES_PER_SNAPSHOT) {
            self.series.push_back(self.begin(true));
        }
        if self.series.len() > OVERLAP {
            let oldest = self.series.pop_front().expect("there are several");
            self.end(oldest)?;
        }
        Ok(())
    }

    /// Ends every view.
    pub fn finish(mut self) -> Result {
        let batches = std::mem::take(&mut self.series).into_iter();
        batches.chain([std::mem::take(&mut self.lasting)]).try_for_each(|batch| self.end(batch))
    }

    fn begin(&self, is_snapshot: bool) -> Batch<'a> {
        self.maps.iter().filter_map(|(name, map)| Some((*name, map.keep(is_snapshot)?))).collect()
    }

    fn end(&mut self, batch: Batch<'a>) -> Result {
        for (name, view) in batch {
            self.ended.aged += u64::from(view().map_err(|error| format!("{name}: {error}"))?);
            self.ended.all += 1;
        }
        Ok(())
    }
}
