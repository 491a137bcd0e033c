use tempfile::tempdir;

use crate::support::{complaint, figures};

/// Runs `shapes` at tiny sizes, and expects these figures of each as well as the common ones.
fn run(shapes: &str, more: &[&str]) {
    let found =
        figures(tempdir().unwrap().path(), &format!("stress --no-pin --size 2 --shape {shapes}"));
    for shape in shapes.replace('-', "_").split(',') {
        let value = |name: &str| found[format!("{shape}_{name}")].as_f64().unwrap_or(f64::NAN);
        for name in ["1x_peak_mb", "10x_peak_mb"].iter().chain(more) {
            assert!(value(name) > 0.0, "{shape}_{name}: {found}");
        }
        assert!(value("10x_cpu_s") >= 0.0 && value("10x_written_mb") >= 0.0, "{found}");
    }
}

const OF_A_CHANGE: &[&str] = &["10x_revoke_ms", "cpu_growth", "memory_growth", "written_growth"];

#[test]
fn long_lists_are_measured_beside_a_revoke() {
    run("permit-script,permit-calls,add-member-script,add-member-calls", OF_A_CHANGE);
}

#[test]
fn connections_are_measured_beside_a_revoke() {
    run(
        "connect-list,connect-script,connect-calls,connect-user-script,connect-user-calls",
        OF_A_CHANGE,
    );
}

#[test]
fn changes_to_a_large_database_are_measured_beside_a_revoke() {
    run("delete-users,shared-member,grouping-members,long-member-list", OF_A_CHANGE);
}

#[test]
fn abuse_is_measured_whether_or_not_it_is_refused() {
    run("repeated-names,repeated-listing,stalled-subscribers,atomic-script", &["10x_revoke_ms"]);
}

#[test]
fn reports_are_measured() {
    run("lint-generics,what-if-generics,many-groups,group-chain", &["cpu_growth"]);
}

#[test]
fn reads_are_measured() {
    run("list-users,conditional-entries,audit-since", &["cpu_growth"]);
    run("extract-group", &["10x_check_ms"]);
}

#[test]
fn a_daemon_that_passes_a_limit_is_ended_and_the_next_shape_still_runs() {
    let folder = tempdir().unwrap();
    let said = complaint(
        folder.path(),
        "stress --no-pin --size 2 --max-memory 1 --shape list-users,permit-calls",
    );
    assert_eq!(said.matches("(--max-memory)").count(), 2, "{said}");
    let said = complaint(
        folder.path(),
        "stress --no-pin --size 1 --time-limit 0.5 --shape stalled-subscribers",
    );
    assert!(said.contains("--time-limit"), "{said}");
}
