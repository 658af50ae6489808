//! Runs the benchmark program on tiny workloads. No test looks at a time.

use std::fs;
use std::process::Command;

/// Runs it with `flags` and then `more`, and returns its table rows or its error.
fn bench(flags: &str, more: &[&str]) -> Result<Vec<Vec<String>>, String> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_llx-benches"));
    let output = command.args(flags.split(' ')).args(more).arg("--timeout=600").output().unwrap();
    if !output.status.success() {
        return Err(String::from_utf8(output.stderr).unwrap());
    }
    let cells = |line: &str| line.split('|').skip(1).map(|cell| cell.trim().to_owned()).collect();
    let stdout = String::from_utf8(output.stdout).unwrap();
    Ok(stdout.lines().filter(|line| line.starts_with("| ")).skip(1).map(cells).collect())
}

#[test]
fn the_flags_select_the_cells() {
    let flags = "--maps rwlock-btreemap --keys sparse --ranges 1e3 --mixes scan,append \
                 --threads 1,3 --zipf 0.99 --trials 2 --duration 0.001 --allocator system";
    let rows = bench(flags, &[]).unwrap();
    let workloads: Vec<_> = rows.iter().map(|row| row[0].strip_prefix("sparse 1e3 ")).collect();
    assert_eq!(workloads, ["scan t=1", "scan t=3", "append t=1", "append t=3"].map(Some));
    assert!(rows.iter().all(|row| row[5] == "1.00×"), "{rows:?}");
}

#[test]
fn the_flagship_passes_the_key_sum_in_every_mix_on_arrays_pairs_and_newtypes() {
    let flags = "--maps abtree --keys bytes16,pair,newtype --ranges 1e3 --mixes all --threads 2 \
                 --ops 500 --trials 1";
    let rows = bench(flags, &[]).unwrap();
    assert_eq!(rows.len(), 3 * 5);
    assert!(rows.iter().all(|row| row[2].parse::<f64>().is_ok()), "{rows:?}");
}

#[test]
fn every_map_passes_the_key_sum_on_the_lines_of_a_file() {
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/keys.txt");
    fs::write(path, "\u{feff}pear\r\nfig\n\npear\nébène\n").unwrap();
    let rows = bench("--maps all --threads 2 --ops 500 --trials 1 --keys-from", &[path]).unwrap();
    assert_eq!(rows[0][0], "file 4 read t=2");
    assert!(rows.iter().all(|row| row[2].parse::<f64>().is_ok()), "{rows:?}");
}

#[test]
fn the_report_points_out_lines_that_may_not_be_meant_as_keys() {
    let folder = concat!(env!("CARGO_TARGET_TMPDIR"), "/results/padded");
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/padded.txt");
    fs::write(path, "fig \nfig tree\n\n").unwrap();
    let flags = "--maps rwlock-btreemap --mixes read --ops 1 --trials 1 --keys-from";
    bench(flags, &[path, "--out", folder]).unwrap();
    let report = fs::read_to_string(format!("{folder}/maps.md")).unwrap();
    assert!(report.contains("the empty key") && report.contains("is kept: 1."), "{report}");
}

#[test]
fn a_run_leaves_its_report_and_a_csv_with_every_figure() {
    let folder = concat!(env!("CARGO_TARGET_TMPDIR"), "/results/maps");
    _ = fs::remove_dir_all(folder);
    let flags = "--maps abtree,bst,rwlock-btreemap --keys composite --ranges 1e3 --threads 2 \
                 --mixes 5i-5d-10rq --scan-width 7 --trials 1 --duration 0.001 --out";
    let rows = bench(flags, &[folder]).unwrap();
    let [report, csv] =
        ["md", "csv"].map(|kind| fs::read_to_string(format!("{folder}/maps.{kind}")).unwrap());
    assert!(report.contains("composite 1e3, or not compiled for it: bst."), "{report}");
    assert_eq!((rows.len(), csv.lines().count()), (2, 3));
    let figures = csv.lines().nth(1).unwrap();
    let figures = figures.strip_prefix("composite,1000,5i-5d-10rq,2,,7,abtree,ours,").unwrap();
    let figures: Vec<f64> = figures.split(',').map(|field| field.parse().unwrap()).collect();
    // The percentiles ascend, and an entry has a string of 16 bytes and two numbers at least.
    assert!(figures[1..4].is_sorted() && figures[4] > 32.0, "{csv}");
}

#[test]
fn every_target_is_judged_unless_its_rival_is_not_built() {
    let rows = bench("targets --shrink 1000 --trials 1 --duration 0.001", &[]).unwrap();
    let judged = |work: &str, against: &str| {
        let is_it = |row: &&Vec<String>| row[0].contains(work) && row[1].contains(against);
        rows.iter().find(is_it).unwrap()[6].ends_with("(1/1)")
    };
    assert!(judged("strings 100 append", "best general") && judged("growth", "BTreeMap"));
    assert!(judged("allocated an entry", "") && judged("empty map", ""));
    assert_eq!(judged("p99.9", "crossbeam-skiplist"), cfg!(feature = "peers"));
    for rival in ["bbtree", "best skip list"] {
        assert_eq!(judged("dense 1e3 scan", rival), cfg!(feature = "peers"), "{rival}");
    }
    let allocations = rows.iter().filter(|row| row[0].ends_with("allocations in a trial"));
    assert_eq!(allocations.map(|row| &row[4]).collect::<Vec<_>>(), ["0", "0"]);
}

#[test]
fn every_wide_row_has_our_figure_and_a_ratio_if_its_rival_is_built() {
    let rows = bench("targets --rows wide --shrink 1000 --trials 1 --duration 0.001", &[]).unwrap();
    let (resident, ratios) = rows.split_last().unwrap();
    assert!(resident[0].starts_with("abtree on dense 1e4 random"), "{resident:?}");
    assert_eq!(ratios.len(), 22);
    for row in ratios {
        let has_rival =
            cfg!(feature = "peers") || !["bbtree", "crossbeam-skiplist"].contains(&&*row[1]);
        assert_eq!(
            [2, 3].map(|side| row[side].parse::<f64>().is_ok()),
            [true, has_rival],
            "{row:?}"
        );
    }
}

#[test]
fn memory_is_counted_per_entry_that_is_left() {
    let flags = "memory --maps rwlock-btreemap --keys dense --entries 1e4 --trials 1";
    let rows = bench(flags, &[]).unwrap();
    // An entry takes 16 bytes, and a `BTreeMap` node is at least 5/11 full.
    for row in &rows[..3] {
        assert!((16.0..48.0).contains(&row[2].parse::<f64>().unwrap()), "{row:?}");
    }
    let inline = size_of::<std::sync::RwLock<std::collections::BTreeMap<u64, u64>>>();
    assert_eq!(rows[4][2], format!("{inline}.0"));
}

#[test]
fn bad_flags_say_what_is_valid() {
    for (flags, expected) in [
        ("memroy", "choose from maps, memory"),
        ("--maps btree", "rwlock-btreemap"),
        ("--keys u64", "dense, sparse, strings"),
        (
            "--maps peers",
            if cfg!(feature = "peers") { "or ours, to-beat, general" } else { "or ours, general" },
        ),
        ("--mixes 60i-60d", "read, mixed, write, scan, append, or percentages"),
        ("targets --rows speed", "integers, strings"),
        ("--out Cargo.toml/results", "cannot create"),
        ("--allocator jemalloc", "system"),
        ("--threads 0", "from 1 to"),
        ("htm --policies 4-path", "tle, 2-path-con"),
        ("htm --workloads heavy --threads 1", "needs 2"),
        ("--trials 0", "from 1 to"),
        ("--keys-from no-such-file", "no-such-file"),
        ("memtable --entries 1", "from 2 to"),
        ("memory --mixes read", "--mixes"),
        ("--trails 3", "--trails"),
        ("--mixes read,wirte", "--mixes"),
        ("--keys dense --keys sparse", "--keys"),
    ] {
        let error = bench(flags, &[]).unwrap_err();
        assert!(error.contains(expected), "{flags}: {error}");
    }
}

#[test]
fn every_benchmark_has_help_with_its_own_flags_and_the_common_ones() {
    for (name, own) in [
        (None, "rwlock-btreemap"),
        (Some("maps"), "--zipf"),
        (Some("memory"), "--fills"),
        (Some("memtable"), "--entries"),
        (Some("snapshot"), "--sizes"),
        (Some("batches"), "--entries"),
        (Some("kcas"), "--variants"),
        (Some("stall"), "--stalls"),
        (Some("htm"), "--policies"),
        (Some("targets"), "--rows"),
        (Some("reproduce"), "--chapters"),
    ] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_llx-benches"));
        let output = command.args(name).arg("--help").output().unwrap();
        let help = String::from_utf8(output.stdout).unwrap();
        assert!(output.status.success(), "{name:?}");
        assert!(
            [own, "--trials", "--out", "--no-peers"].iter().all(|it| help.contains(it)),
            "{help}"
        );
    }
}

#[test]
fn the_snapshot_benchmark_has_every_figure() {
    let flags = "snapshot --sizes 10,100 --entries 1000 --trials 1 --duration 0.001";
    let rows = bench(flags, &[]).unwrap();
    assert_eq!(rows.len(), 8);
    assert!(rows.iter().all(|row| row[2].parse::<f64>().is_ok()), "{rows:?}");
}

#[test]
fn the_batches_benchmark_has_every_figure() {
    let rows = bench("batches --entries 2000 --trials 1 --duration 0.001", &[]).unwrap();
    assert_eq!(rows.len(), if cfg!(feature = "peers") { 11 } else { 9 });
    assert!(rows.iter().all(|row| row[2].parse::<f64>().is_ok()), "{rows:?}");
}

#[test]
fn the_memtable_benchmark_has_every_figure_and_judges_them_against_the_skip_map() {
    let folder = concat!(env!("CARGO_TARGET_TMPDIR"), "/results/memtable");
    _ = fs::remove_dir_all(folder);
    let rows =
        bench("memtable --entries 200 --trials 1 --duration 0.001 --out", &[folder]).unwrap();
    assert_eq!((rows.len(), &*rows[0][0]), (13, "200 insert t=2"));
    for row in &rows {
        let has_figure = row[1] != "SkipMap" || cfg!(feature = "peers");
        assert_eq!(row[2].parse::<f64>().is_ok(), has_figure, "{row:?}");
    }
    let judged = rows.iter().filter(|row| row[5].ends_with("(1/1)"));
    assert_eq!(judged.count(), if cfg!(feature = "peers") { 10 } else { 0 });
    assert_eq!(fs::read_to_string(format!("{folder}/memtable.csv")).unwrap().lines().count(), 14);
}

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
#[test]
fn the_bounded_map_runs_on_integers_and_beside_a_stalled_thread() {
    let flags = "--maps abtree-bounded --keys dense,strings --ranges 1e3 --mixes scan \
                 --ops 500 --trials 1";
    let maps = bench(flags, &[]).unwrap();
    let stalls = bench("stall --stalls 0.001 --trials 1", &[]).unwrap();
    assert_eq!((maps.len(), stalls.len()), (1, 3));
    assert!(maps.iter().chain(&stalls).all(|row| row[2].parse::<f64>().is_ok()), "{stalls:?}");
}

#[test]
fn the_htm_benchmark_has_every_figure_and_says_what_it_ran_on() {
    let flags = "htm --range 100 --threads 2 --policies 3-path --trials 1 --duration 0.001";
    let rows = bench(flags, &[]).unwrap();
    let has_rtm = htm_x86::support() == htm_x86::Support::Usable;
    for name in ["bst", "abtree", "citrus", "kcas"] {
        let own = Vec::from_iter(rows.iter().filter(|row| row[0].starts_with(&format!("{name} "))));
        // Light updates, heavy updates and heavy queries; then each workload's paths.
        assert_eq!(own.len(), if has_rtm { 5 } else { 3 }, "{rows:?}");
        assert!(own.iter().all(|row| row[1] == if has_rtm { "3-path" } else { "fallback" }));
        assert!(own.iter().all(|row| row[4].parse::<f64>().is_ok()), "{own:?}");
    }
}
