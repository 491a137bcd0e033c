//! Names from a site whose code page shows other characters for `$`, `#` and `@`.

use racf_core::{Access, ClassName, Id, ProfileKey};

use crate::support::*;

#[test]
fn national_characters_are_read_in_ids_and_in_the_names_made_of_them() {
    for (shown, meant) in [("£STC", "$STC"), ("§STC", "@STC"), ("ÄÖÅ", "#@$")] {
        let (data_sets, submit) = (format!("{shown}.**"), format!("{shown}.SUBMIT"));
        let (database, _) = import(site(&[
            connect(shown, "STAFF"),
            user(shown),
            data_set(&data_sets, "NONE"),
            data_set_permit(&data_sets, shown, "UPDATE"),
            resource("SURROGAT", &submit, "NONE"),
            resource("FACILITY", &submit, "NONE"),
        ]));
        let id: Id = meant.parse().unwrap();
        assert!(database.user(id).is_some(), "{shown}");
        let key = ProfileKey::generic(ClassName::DATASET, &format!("{meant}.**"));
        assert_eq!(database.profile(&key).unwrap().access_list.get(id), Some(Access::Update));
        for (class, name) in [("SURROGAT", format!("{meant}.SUBMIT")), ("FACILITY", submit)] {
            let key = ProfileKey::discrete(class.parse().unwrap(), &name);
            assert!(database.profile(&key).is_some(), "{class} {name}");
        }
    }
}
