//! `tokio_tasks` as a program.

use crate::{example, finish};

#[test]
fn each_job_is_done_once_and_the_report_is_of_one_instant() {
    let expected = "queued 2000 jobs\n\
                    first in the report: job 0, at priority 0\n\
                    did 2000 jobs, and 0 are left\n\
                    the report still lists 2000\n";
    assert_eq!(finish(&mut example("tokio_tasks")), (0, expected.to_owned(), String::new()));
}
