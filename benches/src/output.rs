//! Where a benchmark's results go: standard output, and files in one folder.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Mutex, OnceLock};
use std::{env, fs};

use llx_harness::{Chart, Result, Table};

/// The default folder, which `cargo xtask` sets. Without one, no file is written.
const DEFAULT_FOLDER: &str = "LLX_BENCH_OUT";

/// The folder, and the benchmark's name.
static PLACE: OnceLock<(PathBuf, String)> = OnceLock::new();
static PRINTED: Mutex<String> = Mutex::new(String::new());
static WRITTEN: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Makes the folder that `--out` names now, so that a bad one wastes no run.
pub fn start(folder: Option<PathBuf>, benchmark: String) -> Result {
    if let Some(folder) = folder.or_else(|| env::var_os(DEFAULT_FOLDER).map(PathBuf::from)) {
        fs::create_dir_all(&folder)
            .map_err(|error| format!("--out: cannot create {}: {error}", folder.display()))?;
        PLACE.get_or_init(|| (folder, benchmark));
    }
    Ok(())
}

/// Prints part of a report, and saves all so far as Markdown. A reader that has
/// seen enough is no error.
pub fn print(report: &str) -> Result {
    match io::stdout().write_all(report.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => return Err(error.to_string()),
        _ => {}
    }
    let mut printed = PRINTED.lock().unwrap();
    printed.push_str(report);
    save("", "md", printed.as_bytes())
}

/// Saves `BENCHMARK-PART.csv`, or `BENCHMARK.csv` if `part` is empty.
pub fn csv(part: &str, table: &Table) -> Result {
    save(part, "csv", &table.to_csv())
}

/// As [`csv`], in a build that can plot.
pub fn plot(part: &str, chart: &Chart) -> Result {
    chart.to_svg()?.map_or(Ok(()), |svg| save(part, "svg", svg.as_bytes()))
}

fn save(part: &str, extension: &str, bytes: &[u8]) -> Result {
    let Some((folder, benchmark)) = PLACE.get() else { return Ok(()) };
    let dash = if part.is_empty() { "" } else { "-" };
    let name = format!("{benchmark}{dash}{part}.{extension}");
    let path = folder.join(&name);
    fs::write(&path, bytes).map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    let mut written = WRITTEN.lock().unwrap();
    if !written.contains(&name) {
        written.push(name);
    }
    Ok(())
}

/// Tells the user which files were written.
pub fn list_files() {
    let written = WRITTEN.lock().unwrap();
    if let Some((folder, _)) = PLACE.get().filter(|_| !written.is_empty()) {
        eprintln!("In {}: {}", folder.display(), written.join(", "));
    }
}
