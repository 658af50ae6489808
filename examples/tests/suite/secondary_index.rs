//! `secondary_index` as a program.

use crate::{example, finish};

#[test]
fn the_index_matches_the_rows_and_some_moves_are_refused() {
    let (code, stdout, stderr) = finish(&mut example("secondary_index"));
    assert_eq!((code, stderr.as_str()), (0, ""));
    let refused = stdout.strip_prefix("60000 transactions on 3 threads, of which ").unwrap();
    let refused: u32 = refused.split(' ').next().unwrap().parse().unwrap();
    assert!((1..45_000).contains(&refused) && stdout.contains("matched the rows"), "{stdout}");
}
