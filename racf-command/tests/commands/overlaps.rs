//! Who may define a name that another profile protects already.

use racf_command::Status;
use racf_core::logging::Authority;

use crate::site::{Site, said};

const SETUP: &str = "
    ADDGROUP (PAY HR)
    ADDUSER ADM CLAUTH(TERMINAL FACILITY)
    ADDUSER (HOLDER OTHER)
    ADDUSER OPER OPERATIONS
    CONNECT OPER GROUP(HR) AUTHORITY(USE)
    SETROPTS CLASSACT(TERMINAL FACILITY APPL)
    RDEFINE TERMINAL (PAY* PAY9* ONE)
    RDEFINE GTERMINL THEIRS ADDMEM(HR* PAY7*)
    RDEFINE GTERMINL MINE OWNER(ADM)
    RDEFINE GTERMINL HELD OWNER(HOLDER)
    RDEFINE FACILITY PAY.**
    RDEFINE APPL (PAYAPP OTHERAPP)
    RDEFINE GLOBAL APPL OWNER(HOLDER)
    PERMIT PAY* CLASS(TERMINAL) ID(HOLDER) ACCESS(ALTER)
    PERMIT PAYAPP CLASS(APPL) ID(HOLDER) ACCESS(ALTER)";

/// After `change`, `user` may give each of `allowed`, and commits a violation with each of `refused`.
#[track_caller]
fn expect(change: &str, user: &str, allowed: &[&str], refused: &[&str]) {
    let site = Site::new(&format!("{SETUP}\n{change}"));
    for command in allowed {
        let outcome = site.clone().run_as(user, command);
        assert_ne!(outcome.status, Status::Refused, "{command}: {}", said(&outcome));
    }
    for command in refused {
        let outcome = site.clone().run_as(user, command);
        assert!(outcome.status == Status::Refused && !outcome.changed, "{command}");
        assert!(outcome.audit[0].violation, "{command}: {}", said(&outcome));
    }
}

#[test]
fn clauth_alone_takes_no_resource_from_a_generic_profile_or_member() {
    let allowed = [
        "RALTER GTERMINL MINE ADDMEM(FREE1 FREE*)",
        "RDEFINE TERMINAL FREE1",
        // Only GENERICOWNER guards a class without grouping, and generic profiles.
        "RDEFINE FACILITY PAY.RUN",
        "RDEFINE TERMINAL PAY1*",
    ];
    let refused = [
        "RALTER GTERMINL MINE ADDMEM(PAY1)",
        "RALTER GTERMINL MINE ADDMEM(PAY1*)",
        "RALTER GTERMINL MINE ADDMEM(PAY*)",
        "RALTER GTERMINL MINE ADDMEM(HR1)",
        "RALTER GTERMINL MINE ADDMEM(ONE)",
        "RDEFINE GTERMINL NEW ADDMEM(FREE1 PAY1)",
        "RDEFINE TERMINAL PAY1",
        "RDEFINE TERMINAL HR1",
        "RDEFINE TERMINAL HR*",
    ];
    expect("", "ADM", &allowed, &refused);
}

#[test]
fn alter_to_the_most_specific_generic_name_allows_a_member() {
    let refused = [
        "RALTER GTERMINL HELD ADDMEM(PAY91)",
        "RALTER GTERMINL HELD ADDMEM(PAY71)",
        "RALTER GTERMINL HELD ADDMEM(PAY1*)",
        "RALTER GTERMINL HELD ADDMEM(FREE1)",
        "RDEFINE TERMINAL PAY1",
    ];
    expect("", "HOLDER", &["RALTER GTERMINL HELD ADDMEM(PAY1)"], &refused);
    let permit = "PERMIT THEIRS CLASS(GTERMINL) ID(ADM) ACCESS(ALTER)";
    expect(permit, "ADM", &["RDEFINE TERMINAL HR1"], &["RDEFINE TERMINAL PAY1"]);
}

#[test]
fn only_a_profile_under_irr_alter_limits_what_alter_allows() {
    let commands = ["PERMIT PAYAPP CLASS(APPL) ID(OTHER)", "RALTER GTERMINL HELD ADDMEM(PAY1)"];
    expect("RDEFINE FACILITY (** IRR.* IRR.ALTER*)", "HOLDER", &commands, &[]);
    expect("RDEFINE FACILITY IRR.ALTER.*", "HOLDER", &[], &commands);
    expect("RDEFINE FACILITY IRR.ALTER.* UACC(UPDATE)", "HOLDER", &commands, &[]);
    expect("RDEFINE FACILITY IRR.ALTER.TERMINAL", "HOLDER", &commands[..1], &commands[1..]);
}

#[test]
fn a_global_entry_needs_control_of_the_discrete_profile() {
    let entry = |name: &str| format!("RALTER GLOBAL APPL ADDMEM({name}/READ)");
    let [own, other, free, generic] = ["PAYAPP", "OTHERAPP", "FREE", "PAY*"].map(entry);
    expect("", "HOLDER", &[&own], &[&other, &free, &generic]);
    expect("RALTER APPL PAYAPP SECLABEL(SYSHIGH)", "HOLDER", &[], &[&own]);
}

#[test]
fn under_genericowner_only_the_end_of_a_name_is_wild() {
    let change = "SETROPTS GENERICOWNER
        RDEFINE FACILITY (** ALL.X*)
        RDEFINE FACILITY (A.*.B.** ALL.** ONE.* TWO%% AB*) OWNER(ADM)";
    let define = |names: &'static str| names.split(' ').map(|it| format!("RDEFINE FACILITY {it}"));
    let allowed: Vec<_> = define("A.*.B.CC ALL ALL.* ALL.Y ONE.A.B TWOAB TWOA% AB AB.**").collect();
    let refused: Vec<_> =
        define("A.A.B.CC ALL.XY ALLY ONE ONE.** TWOA TWO.A TWOA* PAY.X").collect();
    let [allowed, refused] =
        [&allowed, &refused].map(|all| all.iter().map(String::as_str).collect::<Vec<_>>());
    expect(change, "ADM", &allowed, &refused);
}

#[test]
fn operations_protects_the_data_sets_of_groups_that_it_is_not_connected_to() {
    expect("", "OPER", &["ADDSD 'PAY.**'"], &["ADDSD 'HR.**'", "ADDSD 'OTHER.**'"]);
    expect("CONNECT OPER GROUP(HR) AUTHORITY(CREATE)", "OPER", &["ADDSD 'HR.**'"], &[]);
    expect("CONNECT OPER GROUP(HR) REVOKE", "OPER", &[], &["ADDSD 'HR.**'"]);
    let outcome = Site::new(SETUP).run_as("OPER", "ADDSD 'PAY.**'");
    assert_eq!(outcome.audit[0].authority, Authority::OPERATIONS);
}

#[test]
fn resgroup_lists_the_groups_of_the_name_that_was_asked_for() {
    let mut site = Site::new(SETUP);
    site.must("RALTER GTERMINL (MINE HELD) ADDMEM(T1 PAY1)\nRALTER GTERMINL THEIRS ADDMEM(PAY*)");
    for (name, groups) in
        [("T1", "HELD MINE"), ("PAY1", "HELD MINE"), ("PAY*", "THEIRS"), ("PAY71", "")]
    {
        let text = site.list(&format!("RLIST TERMINAL {name} RESGROUP"));
        let found = ["HELD", "MINE", "THEIRS"].into_iter().filter(|group| text.contains(group));
        assert_eq!(found.collect::<Vec<_>>().join(" "), groups, "{text}");
    }
    let own = &site.run_as("ADM", "RLIST TERMINAL T1 RESGROUP").listings[0].text;
    assert!(own.contains("MINE") && !own.contains("HELD"), "{own}");
    for (user, command) in [
        ("OTHER", "RLIST TERMINAL T1 RESGROUP"),
        ("IBMUSER", "RLIST TERMINAL T2 RESGROUP"),
        ("IBMUSER", "RLIST TERMINAL T1"),
    ] {
        assert!(said(&site.run_as(user, command)).contains("ICH13003I"), "{command}");
    }
}
