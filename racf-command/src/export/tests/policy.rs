//! Random policies, built as an import builds them: without commands, and so without their checks.

use jiff::ToSpan;
use jiff::civil::{Date, date, time};
use proptest::prelude::*;
use proptest::test_runner::TestRng;
use racf_core::*;

pub(crate) const TODAY: Date = date(2026, 2, 1);

pub(crate) const USERS: [&str; 5] = ["ANA", "IBMUSER", "LEE", "RAJ", "ZOE"];
const GROUPS: [&str; 4] = ["SYS1", "PAY", "AUDIT", "HR"];

/// Each class with the names of its profiles, which also serve as those of its resources.
pub(crate) const NAMES: [(&str, &[&str]); 7] = [
    ("DATASET", &["PAY.**", "PAY.*", "PAY.RATES", "PAY.R%TES", "ANA.A", "HR.A*", "GONE.**"]),
    ("FACILITY", &["**", "A.*", "A.B", "A.&JOB", "A.PAY", "O'NEIL", "A/*", "{X}", "<X>", "A-"]),
    ("EJBROLE", &["Pay.*", "Pay.Approver", "@user@"]),
    ("TCICSTRN", &["P*", "PAY1", "PAY2"]),
    ("GCICSTRN", &["G1", "G2"]),
    ("TERMINAL", &["T1", "T*"]),
    ("API", &["/orders/*", "/orders/{id}"]),
];

/// With `tidy` there is nothing that an export must leave out or approximate.
pub(crate) fn policies(tidy: bool) -> impl Strategy<Value = Snapshot> {
    Just(()).prop_perturb(move |(), dice| {
        let mut draft = Draft::new(&Snapshot::empty());
        draft.initialize(TODAY);
        Maker { dice, draft, tidy }.policy()
    })
}

struct Maker {
    dice: TestRng,
    draft: Draft,
    tidy: bool,
}

impl Maker {
    fn policy(mut self) -> Snapshot {
        (0..GROUPS.len()).for_each(|place| self.group(place));
        USERS.into_iter().for_each(|name| self.user(Id::literal(name)));
        self.defining_profiles();
        self.profiles(2);
        self.options();
        // In RACLISTed classes these wait for a REFRESH.
        self.profiles(8);
        self.draft.finish(1).0
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.dice.next_u32() as usize % choices.len()]
    }

    fn one_in(&mut self, odds: u32) -> bool {
        self.dice.next_u32().is_multiple_of(odds)
    }

    fn any_id(&mut self) -> Id {
        let gone = !self.tidy && self.one_in(6);
        let defined = [&USERS[..], &GROUPS].concat();
        Id::literal(self.pick(if gone { &["GONE", "LEFT"] } else { &defined }))
    }

    fn text(&mut self) -> String {
        let long = "Long enough to need a line of its own, and more than that line can hold -";
        self.pick(&["", "", "It's", "a) SPECIAL /* ;", " Zoë +", long]).into()
    }

    fn revocation(&mut self) -> Revocation {
        let days = if self.tidy { &[3, 9][..] } else { &[-9, -3, 3, 9] };
        let mut day = || self.one_in(8).then(|| TODAY + self.pick(days).days());
        let (revoke_date, resume_date) = (day(), day());
        Revocation { revoked: self.one_in(10), revoke_date, resume_date }
    }

    fn classification(&mut self) -> Classification {
        let categories = [1, 7].into_iter().filter(|_| self.one_in(8)).collect();
        let label = self.one_in(8).then_some(ShortName::literal("INNER"));
        Classification { level: self.pick(&[0, 0, 0, 10, 30]), categories, label }
    }

    fn attributes(&mut self, possible: Attributes) -> Attributes {
        possible.iter().filter(|_| self.one_in(4)).collect()
    }

    fn group(&mut self, place: usize) {
        let superior = (place > 0).then(|| Id::literal(self.pick(&GROUPS[..place])));
        let owner = superior.filter(|_| self.one_in(2)).unwrap_or_else(|| self.any_id());
        let mut group = Group::new(Id::literal(GROUPS[place]), superior, owner, TODAY);
        (group.data, group.no_terminal_uacc) = (self.text(), self.one_in(3));
        self.draft.put_group(group);
    }

    fn user(&mut self, id: Id) {
        let mut user = User::new(id, self.any_id(), TODAY);
        let default_group = self.pick(&GROUPS);
        for name in GROUPS.into_iter().chain((!self.tidy).then_some("LEFT")) {
            if name == default_group || self.one_in(3) {
                user.connections.push(Connection {
                    authority: self.pick(GroupAuthority::ALL),
                    uacc: self.pick(Access::ALL),
                    attributes: self.attributes(Attributes::SPECIAL | Attributes::OPERATIONS),
                    revocation: self.revocation(),
                    ..Connection::new(Id::literal(name), self.any_id(), TODAY)
                });
            }
        }
        user.default_group = Some(Id::literal(default_group));
        user.attributes = self.attributes(Attributes::all());
        (user.revocation, user.classification) = (self.revocation(), self.classification());
        (user.data, user.interval) = (self.text(), self.pick(&[None, Some(10), Some(30)]));
        if self.one_in(3) {
            user.class_authority.insert(ClassName::USER);
            user.window.days[2] = false;
            user.window.hours = Some((time(22, 0, 0, 0), time(6, 30, 0, 0)));
            let fields = [("UID", "417"), ("HOME", "/u/x y")];
            let fields = fields.map(|(field, value)| (field.into(), vec![value.into()]));
            user.extras.segments.insert("OMVS".into(), fields.into());
        }
        self.draft.put_user(user);
    }

    fn defining_profiles(&mut self) {
        let mut put = |class, name, fill: &dyn Fn(&mut Profile)| {
            let mut profile = Profile::new(ProfileKey::discrete(class, name), Id::SYS1, TODAY);
            fill(&mut profile);
            self.draft.put_profile(profile);
        };
        let mut members = |class, name, all: &[(&str, Option<Access>, Option<u16>)]| {
            let member = |&(name, access, number): &(&str, _, _)| Member {
                name: name.into(),
                access,
                number,
                ..Member::default()
            };
            put(class, name, &|p| p.details_mut().members = all.iter().map(member).collect());
        };
        members(ClassName::RACFVARS, "&JOB", &[("PAY", None, None), ("P", None, None)]);
        members(
            ClassName::SECDATA,
            "SECLEVEL",
            &[("LOW", None, Some(10)), ("TOP", None, Some(30))],
        );
        members(ClassName::SECDATA, "CATEGORY", &[("PII", None, Some(1)), ("HR", None, Some(7))]);
        members(ClassName::GLOBAL, "DATASET", &[("&RACUID.**", Some(Access::Alter), None)]);
        put(ClassName::SECLABEL, "INNER", &|label| {
            (label.uacc, label.details_mut().classification.level) = (Access::Read, 10);
        });
        let (first, other) = (Characters::all(), Characters::all());
        let (posit, max_length, case_asis) = (Some(19), 60, true);
        let api =
            ClassDescriptor { posit, max_length, case_asis, first, other, ..Default::default() };
        put(ClassName::CDT, "API", &|class| class.details_mut().class_info = Some(api.clone()));
        self.draft
            .change_class_options(ClassName::CDT, |cdt| (cdt.active, cdt.raclist) = (true, true));
    }

    fn profiles(&mut self, odds: u32) {
        for (class, names) in NAMES {
            let class = ClassName::literal(class);
            for &name in names {
                if !self.one_in(odds) || (self.tidy && name.starts_with("GONE")) {
                    continue;
                }
                let generic =
                    looks_generic(class, name) && (class == ClassName::DATASET || !self.one_in(8));
                let on_volume = class == ClassName::DATASET && !generic && self.one_in(2);
                let volume = on_volume.then(|| ShortName::literal(self.pick(&["VOL1", "VOL2"])));
                let key = ProfileKey { class, name: name.into(), generic, volume };
                if self.draft.snapshot().profile(&key).is_some() && self.one_in(2) {
                    self.draft.delete(Key::Profile(key));
                } else {
                    self.profile(key);
                }
            }
        }
    }

    fn profile(&mut self, key: ProfileKey) {
        let mut profile = Profile::new(key, self.any_id(), TODAY);
        (profile.uacc, profile.warning) = (self.pick(Access::ALL), self.one_in(10));
        let levels = [None, Some(Access::Read), Some(Access::Alter)];
        profile.audit = Auditing { successes: self.pick(&levels), failures: self.pick(&levels) };
        profile.global_audit.successes = self.pick(&levels);
        while !self.one_in(3) {
            let id = if self.one_in(6) { Id::EVERYONE } else { self.any_id() };
            profile.access_list.set(id, self.pick(Access::ALL));
        }
        let grouping = profile.key.class.as_str() == "GCICSTRN";
        let details = profile.details_mut();
        if self.one_in(3) {
            let (kind, value) = self.pick(&[
                (ConditionKind::Terminal, "T1"),
                (ConditionKind::Criteria, "SQLROLE=Pay clerk"),
            ]);
            let (id, when) = (self.any_id(), Condition { kind, value: value.into() });
            details.conditional.push(ConditionalEntry { id, when, access: self.pick(Access::ALL) });
        }
        (details.data, details.classification) = (self.text(), self.classification());
        details.notify =
            self.one_in(8).then(|| Id::literal(if self.tidy { "LEE" } else { "GONE" }));
        for name in ["PAY1", "PAY%"].into_iter().filter(|_| grouping && self.one_in(2)) {
            details.members.push(Member { name: name.into(), ..Member::default() });
        }
        self.draft.put_profile(profile);
    }

    fn options(&mut self) {
        let enforced = [None, None, Some(Enforcement::Warning), Some(Enforcement::Failures)];
        let mut options = Options {
            egn: !self.one_in(4),
            group_list: !self.one_in(4),
            add_creator: self.one_in(2),
            protect_all: self.pick(&enforced),
            terminal_uacc: self.pick(&[Access::None, Access::Read]),
            inactive: self.pick(&[None, Some(90)]),
            ..self.draft.snapshot().options().clone()
        };
        let mut positions = [None; 8];
        positions[..2].fill(Some(RuleContent::Alpha));
        options.password.rules.insert(2, PasswordRule { min_length: 6, max_length: 8, positions });
        options.password.interval = self.pick(&[30, 90]);
        self.draft.set_options(options);

        let general =
            ["FACILITY", "EJBROLE", "TCICSTRN", "TERMINAL", "API", "RACFVARS", "SECLABEL"];
        for class in general.map(ClassName::literal) {
            let (active, raclist, generic) = (!self.one_in(4), self.one_in(2), !self.one_in(6));
            let (audit, log) = (self.one_in(4), self.pick(LogOptions::ALL));
            let generic_commands = generic || self.one_in(2);
            self.draft.change_class_options(class, |options| {
                *options = ClassOptions {
                    active,
                    raclist,
                    generic,
                    generic_commands,
                    audit,
                    log,
                    ..*options
                };
            });
        }
        let (global, active) = (self.one_in(2), self.one_in(2));
        self.draft.change_class_options(ClassName::DATASET, |class| class.global = global);
        self.draft.change_class_options(ClassName::SECDATA, |class| class.active = active);
    }
}
