//! Cursors that the first release issued, for the example policy, still resume their lists.

use serde_json::{Value, json};

use crate::harness::Daemon;
use crate::web::post;

#[test]
fn a_released_cursor_resumes_who_can_and_what_can() {
    let daemon = Daemon::bank(&[]);
    for (question, cursor) in [
        (
            "who-can DATASET BANK.LEDGER.Y2026 READ --volume VOL1",
            "eyJ2ZXJzaW9uIjoxLCJxdWVzdGlvbiI6MTczNTgwNDMyNCwiZmlyc3RfcmV2aXNpb24iOjEsImFmdGVyIjoiQkFUQ0gifQ",
        ),
        (
            "who-can TCICSTRN DEPO --fast",
            "eyJ2ZXJzaW9uIjoxLCJxdWVzdGlvbiI6Njk3MTc4MTAxLCJmaXJzdF9yZXZpc2lvbiI6MSwiYWZ0ZXIiOiJNQU5BR0VSMSJ9",
        ),
        (
            "what-can TELLER1",
            "eyJ2ZXJzaW9uIjoxLCJxdWVzdGlvbiI6MTQ1NjMxMjY1MywiZmlyc3RfcmV2aXNpb24iOjEsImFmdGVyIjp7IlByb2ZpbGUiOnsiY2xhc3MiOiJCQU5LQVBJIiwibmFtZSI6IkFDQ09VTlRTLioiLCJnZW5lcmljIjp0cnVlfX19",
        ),
        (
            "what-can TELLER1 TCICSTRN",
            "eyJ2ZXJzaW9uIjoxLCJxdWVzdGlvbiI6MTQ2OTEwODYzMiwiZmlyc3RfcmV2aXNpb24iOjEsImFmdGVyIjp7IlByb2ZpbGUiOnsiY2xhc3MiOiJUQ0lDU1RSTiIsIm5hbWUiOiJCQUxRIn19fQ",
        ),
    ] {
        let list = |flags: &str| daemon.ctl(&format!("--json {question} {flags}"), "");
        let rest = list(&format!("--cursor {cursor}"));
        assert!(rest.code == 0 && !rest.out.is_empty(), "{question}: {rest:#?}");
        assert_eq!(list("--limit 1").out + &rest.out, list("").out, "{question}");
    }
}

#[test]
fn a_released_page_token_resumes_a_search() {
    let daemon = Daemon::bank(&[]);
    let who = json!({
        "subject": { "type": "user" },
        "resource": { "type": "DATASET", "id": "BANK.LEDGER.Y2026" },
        "action": { "name": "read" },
    });
    let what = json!({
        "subject": { "type": "user", "id": "TELLER1", "properties": { "group": "TELLERS" } },
        "resource": { "type": "TCICSTRN", "id": "a\"'\\\u{e9}\u{301}\n" },
        "action": { "name": "read" },
        "context": { "link_user": "TELLER1", "explain": true },
    });
    for (sought, search, token) in [
        (
            "subject",
            who,
            "eyJ2ZXJzaW9uIjoxLCJxdWVzdGlvbiI6Mzg2NzkxNDk1NSwiZmlyc3RfcmV2aXNpb24iOjEsImFmdGVyIjoiQkFUQ0gifQ",
        ),
        (
            "resource",
            what,
            "eyJ2ZXJzaW9uIjoxLCJxdWVzdGlvbiI6MTQzMjY3NTc0NywiZmlyc3RfcmV2aXNpb24iOjEsImFmdGVyIjoiQkFMUSJ9",
        ),
    ] {
        let results = |page: Value| {
            let mut search = search.clone();
            search["page"] = page;
            let answer = post(&daemon.url("unix"), &format!("/access/v1/search/{sought}"), &search);
            answer.json()["results"].as_array().expect(sought).clone()
        };
        let rest = results(json!({ "token": token }));
        assert!(!rest.is_empty(), "{sought}");
        assert_eq!(rest, results(json!({}))[1..], "{sought}");
    }
}
