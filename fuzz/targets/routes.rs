//! The lines are a host, a URI, and the path and resource of one more route. Whatever the URI, it
//! adds no qualifier or generic character to a resource, and reaches /admin by no other route.
#![no_main]

use std::sync::LazyLock;

use percent_encoding::percent_decode_str;
use safd::Routes;

static ROUTES: LazyLock<Routes> = LazyLock::new(|| {
    let routes = [("/admin/**", "ADMIN"), ("/accounts/{id}", "ACCOUNTS.{id}"), ("/**", "PUBLIC")];
    table(&routes).unwrap()
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    let [host, uri, path, resource] = *text.splitn(4, '\n').collect::<Vec<_>>() else { return };
    let request = (host, "GET", uri);
    if let Ok(need) = ROUTES.need(request, |_| false) {
        assert!(
            need.resource.matches('.').count() <= 1 && !need.resource.contains(['*', '%', '&'])
        );
        let is_admin = laxly_read(uri).first().is_some_and(|first| first == "admin");
        assert_eq!(need.resource == "ADMIN", is_admin);
    }
    if let Some(need) = table(&[(path, resource)]).and_then(|own| own.need(request, |_| true).ok())
    {
        assert_eq!(need.resource.matches('.').count(), resource.matches('.').count());
    }
});

fn table(routes: &[(&str, &str)]) -> Option<Routes> {
    let route = |&(path, resource): &(&str, &str)| {
        toml::toml! { path = path class = "API" resource = resource access = "READ" }.into()
    };
    let routes: Routes = toml::Value::Array(routes.iter().map(route).collect()).try_into().ok()?;
    routes.check(false).ok().map(|()| routes)
}

/// The segments as the laxest of servers would read them.
fn laxly_read(uri: &str) -> Vec<String> {
    let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let path = decode(&decode(uri.split(['?', '#']).next().unwrap_or_default()));
    let mut segments = Vec::new();
    for segment in path.split(['/', '\\']) {
        match segment.split([';', '\0']).next().unwrap_or_default().trim() {
            "" | "." => {}
            ".." => drop(segments.pop()),
            name => segments.push(name.to_uppercase().to_lowercase()),
        }
    }
    segments
}
