//! `cargo xtask build-time`: a user's clean build, beside that of `crossbeam-skiplist`.

use std::fs;
use std::time::Instant;

use crate::scratch::{Project, Scratch};
use crate::workspace::Workspace;
use crate::{Result, cargo};

/// How many times as long as the peer's our libraries may take to build.
const LIMIT: f64 = 3.0;

const COLUMNS: [&str; 4] = ["libraries", "their CPU", "and a program", "its CPU"];

/// Builds two small programs from nothing, in turn, `rounds` times, and prints the
/// median times.
pub fn measure(workspace: &Workspace, rounds: u16, release: bool) -> Result {
    let abtree = format!("{{ path = {:?} }}", workspace.root.join("crates/abtree"));
    let contenders = [
        ("llx-abtree", abtree.as_str(), include_str!("../programs/abtree.rs")),
        ("crossbeam-skiplist", r#""=0.1.3""#, include_str!("../programs/skiplist.rs")),
    ];
    let (scratch, mut projects) = (Scratch::new()?, Vec::new());
    for (name, source, main) in contenders {
        let tables = format!("[dependencies]\n{name} = {source}\n");
        let project = scratch.project(&format!("uses-{name}"), &tables, main)?;
        cargo::output(&mut project.cargo("fetch"))?;
        projects.push((name, project, Vec::new()));
    }
    for _ in 0..rounds {
        for (name, project, samples) in &mut projects {
            let [time, cpu] = build(project, &["-p", name], release)?;
            let [more_time, more_cpu] = build(project, &[], release)?;
            samples.push([time, cpu, time + more_time, cpu + more_cpu]);
            fs::remove_dir_all(&project.target_dir)?;
        }
    }

    println!("{:20}{}", "seconds", COLUMNS.map(|title| format!("{title:>15}")).concat());
    let show = |name: &str, row: [f64; 4]| {
        println!("{name:20}{}", row.map(|figure| format!("{figure:15.2}")).concat());
        row
    };
    let [ours, theirs] = [0, 1].map(|index| show(projects[index].0, medians(&projects[index].2)));
    let [ratio, ..] = show("ratio", std::array::from_fn(|column| ours[column] / theirs[column]));
    if ratio > LIMIT {
        return Err(format!("the libraries take more than {LIMIT} times as long").into());
    }
    Ok(())
}

/// The seconds that a build takes: on the clock, and of CPU time.
fn build(project: &Project, args: &[&str], release: bool) -> Result<[f64; 2]> {
    let mut command = project.cargo("build");
    command.arg("--offline").args(args).args(release.then_some("--release"));
    // A compiler cache would make it no clean build.
    command.env("RUSTC_WRAPPER", "");
    // Cargo builds a registry's crates so, but not those that it finds by path.
    command.env("CARGO_INCREMENTAL", "0");
    let (start, cpu) = (Instant::now(), children_cpu());
    cargo::output(&mut command)?;
    Ok([start.elapsed().as_secs_f64(), children_cpu() - cpu])
}

/// The CPU seconds of the programs that this one has waited for. Only Linux tells;
/// elsewhere it is NaN.
fn children_cpu() -> f64 {
    let stat = fs::read_to_string("/proc/self/stat").unwrap_or_default();
    let Some((_, after_name)) = stat.rsplit_once(") ") else { return f64::NAN };
    // `cutime` and `cstime`, in hundredths of a second.
    let ticks = after_name.split(' ').skip(13).take(2);
    ticks.map(|field| field.parse().unwrap_or(f64::NAN)).sum::<f64>() / 100.0
}

fn medians(samples: &[[f64; 4]]) -> [f64; 4] {
    std::array::from_fn(|column| {
        let mut figures = Vec::from_iter(samples.iter().map(|sample| sample[column]));
        figures.sort_by(f64::total_cmp);
        figures[figures.len() / 2]
    })
}
