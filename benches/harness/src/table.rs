//! Tables that line up in a terminal and are valid Markdown.

use std::fmt;

/// A table whose first columns are labels, and whose others are figures.
#[derive(Debug)]
pub struct Table {
    labels: usize,
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A table with these headings. Labels align left, and figures right.
    pub fn new(labels: &[&str], figures: &[&str]) -> Self {
        let headings = labels.iter().chain(figures).map(|heading| heading.to_string());
        Self { labels: labels.len(), rows: vec![headings.collect()] }
    }

    /// Adds a row. Cells that are missing at its end show a dash.
    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        let mut row: Vec<_> = cells.into_iter().collect();
        assert!(row.len() <= self.rows[0].len(), "a cell has no heading");
        row.resize(self.rows[0].len(), "-".to_owned());
        self.rows.push(row);
    }

    /// Whether there are only headings.
    pub fn is_empty(&self) -> bool {
        self.rows.len() == 1
    }

    /// The table as CSV. A dash becomes an empty field.
    pub fn to_csv(&self) -> Vec<u8> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        for row in &self.rows {
            let fields = row.iter().map(|cell| if cell == "-" { "" } else { cell });
            writer.write_record(fields).expect("the rows are equally long");
        }
        writer.into_inner().expect("a vector takes any write")
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let widths: Vec<_> = (0..self.rows[0].len())
            .map(|column| {
                self.rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
            })
            .collect();
        for (number, row) in self.rows.iter().enumerate() {
            for (column, (cell, &width)) in row.iter().zip(&widths).enumerate() {
                if column < self.labels {
                    write!(f, "| {cell:<width$} ")?;
                } else {
                    write!(f, "| {cell:>width$} ")?;
                }
            }
            writeln!(f, "|")?;
            if number == 0 {
                for (column, width) in widths.iter().enumerate() {
                    let end = if column < self.labels { '-' } else { ':' };
                    write!(f, "|{}{end}", "-".repeat(width + 1))?;
                }
                writeln!(f, "|")?;
            }
        }
        Ok(())
    }
}

/// `figure` as a multiple of `baseline`, or a dash if that is missing.
pub fn ratio(figure: f64, baseline: Option<f64>) -> String {
    baseline.map_or_else(|| "-".to_owned(), |baseline| format!("{:.2}×", figure / baseline))
}

/// A number with three significant digits, or all those before its point.
pub fn rounded(number: f64) -> String {
    match number.abs() {
        size if size.is_nan() => "-".to_owned(),
        0.0 | 99.95.. => format!("{number:.0}"),
        9.995.. => format!("{number:.1}"),
        0.0995.. => format!("{number:.2}"),
        _ => format!("{number:.3}"),
    }
}

/// A count as the flags take it: `1e6` for a power of ten.
pub fn count(n: u64) -> String {
    match n.checked_ilog10() {
        Some(power @ 3..) if 10u64.pow(power) == n => format!("1e{power}"),
        _ => n.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn csv_quotes_commas_and_leaves_missing_cells_empty() {
        let mut table = Table::new(&["map"], &["a", "b"]);
        table.row(["k = 2, \"hot\"".to_owned(), rounded(12.345)]);
        assert_eq!(table.to_csv(), b"map,a,b\n\"k = 2, \"\"hot\"\"\",12.3,\n");
    }

    #[test]
    fn columns_line_up() {
        let mut table = Table::new(&["map"], &["ratio"]);
        table.row([count(1_000_000), ratio(30.0, Some(2.0))]);
        table.row([count(2000)]);
        assert_eq!(
            table.to_string(),
            "| map  |  ratio |\n|------|-------:|\n| 1e6  | 15.00× |\n| 2000 |      - |\n"
        );
    }
}
